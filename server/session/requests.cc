#include "server/session/requests.h"

#include <algorithm>
#include <limits>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr size_t kMaxReasonBytes = 4096;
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
  const int64_t count =
      results.constraints_size() / rows + results.equalities_size() / rows;
  const int64_t most = kMaxConstraintCells / RoundSize(definition);
  if (count <= most) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("results has ", count,
                   " constraints and equalities a point, "
                   "but a session of this size may have at most ",
                   most));
}

void AddFailure(int64_t id, const std::string& reason, records::Entry& entry) {
  entry.add_ids(id);
  entry.add_values(std::numeric_limits<double>::quiet_NaN());
  v1::Failure& failure = *entry.add_failures();
  failure.set_id(id);
  failure.set_reason(Shorten(reason, kMaxReasonBytes));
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

absl::Status CheckResults(const v1::Results& results,
                          const records::Definition& definition) {
  const int rows = results.ids_size();
  if (rows == 0 || results.values_size() != rows) {
    return absl::InvalidArgumentError(absl::StrCat(
        "results has ", results.values_size(), " values for ", rows,
        " ids, but needs at least one id, and one value for each"));
  }
  VOLERY_RETURN_IF_ERROR(CheckConstraints(results, definition));
  if (results.failures().empty()) return absl::OkStatus();
  const absl::flat_hash_set<int64_t> ids(results.ids().begin(),
                                         results.ids().end());
  for (const v1::Failure& failure : results.failures()) {
    if (!ids.contains(failure.id())) {
      return absl::InvalidArgumentError(
          absl::StrCat("results.failures has the id ", failure.id(),
                       ", which is not among results.ids"));
    }
  }
  return absl::OkStatus();
}

void FillEntry(const v1::Results& results, std::span<const int> counted,
               records::Entry& entry) {
  const int rows = results.ids_size();
  if (counted.size() == rows && results.failures().empty()) {
    *entry.mutable_ids() = results.ids();
    *entry.mutable_values() = results.values();
    *entry.mutable_constraints() = results.constraints();
    *entry.mutable_equalities() = results.equalities();
    return;
  }
  absl::flat_hash_map<int64_t, const std::string*> reasons;
  for (const v1::Failure& failure : results.failures()) {
    reasons.try_emplace(failure.id(), &failure.reason());
  }
  for (const int i : counted) {
    if (const auto found = reasons.find(results.ids(i));
        found != reasons.end()) {
      AddFailure(results.ids(i), *found->second, entry);
    } else {
      entry.add_ids(results.ids(i));
      entry.add_values(results.values(i));
    }
    Append(Row(results.constraints(), rows, i), entry.mutable_constraints());
    Append(Row(results.equalities(), rows, i), entry.mutable_equalities());
  }
}

void FillEntry(std::span<const int64_t> ids, const std::string& reason,
               records::Entry& entry) {
  for (const int64_t id : ids) AddFailure(id, reason, entry);
}

}  // namespace volery::server
