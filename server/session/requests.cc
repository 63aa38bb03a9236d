#include "server/session/requests.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/notes.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

// A solver keeps the constraints of a whole round.
constexpr int64_t kMaxConstraintCells = 10'000'000;

// About the most points that wait at once: a swarm, or a gradient's
// differences.
int64_t RoundSize(const records::Definition& definition) {
  return std::max<int64_t>({100, definition.options().swarm_size(),
                            definition.options().parallelism(),
                            2 * definition.problem().nvars()});
}

absl::Status CheckRows(const char* field, int size, int rows) {
  if (size % rows == 0) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "results.", field, " has ", size,
      " values, but must have the same number for each of ", rows, " ids"));
}

absl::Status CheckConstraints(const v1::Results& results,
                              const records::Definition& definition) {
  const int rows = results.ids_size();
  VOLERY_RETURN_IF_ERROR(
      CheckRows("constraints", results.constraints_size(), rows));
  VOLERY_RETURN_IF_ERROR(
      CheckRows("equalities", results.equalities_size(), rows));
  return CheckConstraintCount(
      results.constraints_size() / rows + results.equalities_size() / rows,
      definition);
}

absl::Status CheckValues(const v1::Results& results,
                         const v1::Problem& problem) {
  const int64_t rows = results.ids_size();
  const int count = ValueCount(problem);
  if (rows > 0 && results.values_size() == rows * count) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "results has ", results.values_size(), " values for ", rows,
      " ids, but needs at least one id, and ",
      count == 1
          ? "one value for each"
          : absl::StrCat(count, " values for each, since the session has ",
                         count, " objectives")));
}

// Checks what results say of only some of their points.
absl::Status CheckRemarks(const v1::Results& results) {
  const absl::flat_hash_set<int64_t> ids(results.ids().begin(),
                                         results.ids().end());
  const auto check = [&ids](const char* field, int64_t id) {
    if (ids.contains(id)) return absl::OkStatus();
    return absl::InvalidArgumentError(
        absl::StrCat("results.", field, " has the id ", id,
                     ", which is not among results.ids"));
  };
  for (const v1::Failure& failure : results.failures()) {
    VOLERY_RETURN_IF_ERROR(check("failures", failure.id()));
  }
  for (const int64_t id : results.stopped()) {
    VOLERY_RETURN_IF_ERROR(check("stopped", id));
  }
  for (const v1::Details& details : results.details()) {
    VOLERY_RETURN_IF_ERROR(check("details", details.id()));
    VOLERY_RETURN_IF_ERROR(CheckDuration(details.duration()));
  }
  return absl::OkStatus();
}

absl::Status CheckName(const char* field, const std::string& name) {
  if (name.size() <= kMaxNameBytes) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      field, " has ", name.size(), " bytes, but may have ", kMaxNameBytes));
}

void AddWithoutValue(int64_t id, int value_count, records::Entry& entry) {
  entry.add_ids(id);
  entry.mutable_values()->Resize(entry.values_size() + value_count, kNaN);
}

void AddReason(int64_t id, const std::string& reason, records::Entry& entry) {
  v1::Failure& failure = *entry.add_failures();
  failure.set_id(id);
  failure.set_reason(Shorten(reason, kMaxTextBytes));
}

bool HasNaN(std::span<const double> values) {
  return std::ranges::any_of(values, [](double v) { return std::isnan(v); });
}

void CopyRows(const v1::Results& results, std::span<const int> counted,
              records::Entry& entry) {
  absl::flat_hash_map<int64_t, const std::string*> reasons;
  for (const v1::Failure& failure : results.failures()) {
    reasons.try_emplace(failure.id(), &failure.reason());
  }
  const absl::flat_hash_set<int64_t> stopped(results.stopped().begin(),
                                             results.stopped().end());
  const int rows = results.ids_size();
  for (const int i : counted) {
    const int64_t id = results.ids(i);
    const std::span<const double> values = Row(results.values(), rows, i);
    if (reasons.contains(id)) {
      AddReason(id, *reasons[id], entry);
    } else if (stopped.contains(id)) {
      entry.add_stopped(id);
    }
    if (reasons.contains(id) || stopped.contains(id) || HasNaN(values)) {
      AddWithoutValue(id, values.size(), entry);
    } else {
      entry.add_ids(id);
      Append(values, entry.mutable_values());
    }
    Append(Row(results.constraints(), rows, i), entry.mutable_constraints());
    Append(Row(results.equalities(), rows, i), entry.mutable_equalities());
  }
}

void CopyDetails(const v1::Results& results, records::Entry& entry) {
  absl::flat_hash_map<int64_t, const v1::Details*> by_id;
  for (const v1::Details& details : results.details()) {
    by_id.try_emplace(details.id(), &details);
  }
  for (const int64_t id : entry.ids()) {
    const v1::Details& details =
        by_id.contains(id) ? *by_id[id] : v1::Details::default_instance();
    entry.add_durations(details.has_duration() ? details.duration() : kNaN);
    if (details.attributes().empty()) continue;
    v1::Evaluation& note = *entry.add_notes();
    note.set_id(id);
    *note.mutable_attributes() = details.attributes();
  }
}

}  // namespace

absl::Status CheckAllKnown(const google::protobuf::Message& message) {
  using google::protobuf::FieldDescriptor;
  const auto& reflection = *message.GetReflection();
  const auto& unknown = reflection.GetUnknownFields(message);
  if (!unknown.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        message.GetTypeName(), " has field number ", unknown.field(0).number(),
        ", which this server does not know"));
  }
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->enum_type() != nullptr && !field->is_repeated()) {
      const int value = reflection.GetEnumValue(message, field);
      if (field->enum_type()->FindValueByNumber(value) != nullptr) continue;
      return absl::InvalidArgumentError(absl::StrCat(
          field->name(), " is ", value, ", but must be a value of ",
          field->enum_type()->name()));
    }
    if (field->message_type() == nullptr) continue;
    const bool many = field->is_repeated();
    for (int i = many ? reflection.FieldSize(message, field) : 1; i-- > 0;) {
      VOLERY_RETURN_IF_ERROR(
          CheckAllKnown(many ? reflection.GetRepeatedMessage(message, field, i)
                             : reflection.GetMessage(message, field)));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckStart(const v1::Start& start, const v1::Problem& problem) {
  if (start.batch_size() < 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "batch_size is ", start.batch_size(), ", but must not be negative"));
  }
  VOLERY_RETURN_IF_ERROR(CheckName("worker_id", start.worker_id()));
  const int64_t nvars = std::max(problem.nvars(), problem.variables_size());
  for (const v1::Batch& batch : start.held()) {
    if (batch.points_size() != batch.ids_size() * nvars) {
      return absl::InvalidArgumentError(absl::StrCat(
          "start.held has ", batch.points_size(), " numbers for ",
          batch.ids_size(), " ids, but needs ", nvars, " for each"));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckHeldCount(const v1::Start& start,
                            const records::Definition& definition) {
  int64_t count = 0;
  for (const v1::Batch& batch : start.held()) count += batch.ids_size();
  const int64_t most = 100'000 + 4 * RoundSize(definition);
  if (count <= most) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "start.held has ", count, " ids, but may have at most ", most));
}

absl::Status CheckConstraintCount(int64_t count,
                                  const records::Definition& definition) {
  const int64_t most = kMaxConstraintCells / RoundSize(definition);
  if (count <= most) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("results has ", count,
                   " constraints and equalities a point, "
                   "but a session of this size may have at most ",
                   most));
}

absl::Status CheckStep(double step) {
  if (step >= 0 && std::isfinite(step)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "a report's step is ", step, ", but must be finite and at least 0"));
}

absl::Status CheckDuration(double duration) {
  constexpr double kMaxSeconds = 1e9;
  if (duration >= 0 && duration <= kMaxSeconds) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "duration is ", duration, ", but must be from 0 to ", kMaxSeconds));
}

absl::Status CheckReport(const v1::PointReport& report) {
  if (report.has_report()) return CheckStep(report.report().step());
  return absl::InvalidArgumentError(absl::StrCat(
      "the report of point ", report.id(), " has no step and value"));
}

absl::Status CheckAsk(const v1::AskRequest& request) {
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
  VOLERY_RETURN_IF_ERROR(CheckName("request_id", request.request_id()));
  if (!(request.wait() >= 0)) {
    return absl::InvalidArgumentError(
        absl::StrCat("wait is ", request.wait(), ", but must not be negative"));
  }
  if (request.has_timeout() && !(request.timeout() > 0)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "timeout is ", request.timeout(), ", but must be positive"));
  }
  return absl::OkStatus();
}

absl::Status CheckResults(const v1::Results& results,
                          const records::Definition& definition) {
  VOLERY_RETURN_IF_ERROR(CheckValues(results, definition.problem()));
  VOLERY_RETURN_IF_ERROR(CheckConstraints(results, definition));
  const bool plain = results.failures().empty() && results.stopped().empty() &&
                     results.details().empty();
  return plain ? absl::OkStatus() : CheckRemarks(results);
}

void FillEntry(const v1::Results& results, std::span<const int> counted,
               records::Entry& entry) {
  const int rows = results.ids_size();
  if (counted.size() == rows && results.failures().empty() &&
      results.stopped().empty() &&
      (results.values_size() == rows || !HasNaN(AsSpan(results.values())))) {
    *entry.mutable_ids() = results.ids();
    *entry.mutable_values() = results.values();
    *entry.mutable_constraints() = results.constraints();
    *entry.mutable_equalities() = results.equalities();
  } else {
    CopyRows(results, counted, entry);
  }
  if (!results.details().empty()) CopyDetails(results, entry);
}

void FillEntry(std::span<const int64_t> ids, const std::string& reason,
               int value_count, records::Entry& entry) {
  for (const int64_t id : ids) {
    AddWithoutValue(id, value_count, entry);
    AddReason(id, reason, entry);
  }
}

}  // namespace volery::server
