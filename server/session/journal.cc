#include "server/session/journal.h"

#include <xxhash.h>

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/wire.h"

namespace volery::server {

absl::StatusOr<std::optional<std::string>> ReadRecord(const LogReader& read,
                                                      Log log, int64_t key) {
  VOLERY_ASSIGN_OR_RETURN(std::vector<Record> records, read(log, key, 1));
  if (records.empty() || records[0].key != key) return std::nullopt;
  return std::move(records[0].data);
}

absl::Status ReadMessage(const LogReader& read, Log log, int64_t key,
                         google::protobuf::MessageLite& message) {
  VOLERY_ASSIGN_OR_RETURN(std::optional<std::string> bytes,
                          ReadRecord(read, log, key));
  return Decode(std::move(bytes).value_or(""), message);
}

absl::StatusOr<records::Front> ReadFront(const LogReader& read,
                                         const v1::Problem& problem) {
  records::Front front;
  VOLERY_RETURN_IF_ERROR(ReadMessage(read, Log::kCheckpoint, kFrontKey, front));
  const int64_t rows = front.ids_size();
  if (front.points_size() != rows * problem.nvars() ||
      front.fvals_size() != rows * ValueCount(problem)) {
    return absl::DataLossError("its front has impossible lengths");
  }
  return front;
}

absl::Status ScanJournal(
    const LogReader& read, int64_t from, int64_t size,
    absl::FunctionRef<absl::StatusOr<bool>(int64_t key, const records::Entry&)>
        visit) {
  constexpr int kEntriesPerRead = 128;
  records::Entry entry;
  for (;;) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<Record> records,
                            read(Log::kJournal, from, kEntriesPerRead));
    if (records.empty()) break;
    for (const Record& record : records) {
      VOLERY_RETURN_IF_ERROR(Decode(record.data, entry));
      VOLERY_ASSIGN_OR_RETURN(const bool more, visit(record.key, entry));
      if (!more) return absl::OkStatus();
    }
    from = records.back().key + 1;
  }
  if (from >= size) return absl::OkStatus();
  return absl::DataLossError(
      absl::StrCat("journal entries from ", from, " on are missing"));
}

absl::StatusOr<EntryRows> EntryRows::Of(int64_t key,
                                        const records::Entry& entry,
                                        const v1::Problem& problem) {
  const int64_t rows = entry.ids_size();
  if (entry.values_size() != rows * ValueCount(problem) ||
      entry.points_size() != rows * problem.nvars() ||
      (entry.durations_size() > 1 && entry.durations_size() != rows)) {
    return absl::DataLossError(
        absl::StrCat("journal entry ", key, " is damaged"));
  }
  return EntryRows(entry);
}

EntryRows::EntryRows(const records::Entry& entry)
    : entry_(entry), stopped_(entry.stopped().begin(), entry.stopped().end()) {
  for (const v1::Failure& failure : entry.failures()) {
    reasons_[failure.id()] = &failure.reason();
  }
  for (const v1::Evaluation& note : entry.notes()) notes_[note.id()] = &note;
}

v1::Evaluation EntryRows::Get(int row) const {
  const int rows = entry_.ids_size();
  const int64_t id = entry_.ids(row);
  v1::Evaluation evaluation;
  if (const auto note = notes_.find(id); note != notes_.end()) {
    evaluation = *note->second;
  }
  evaluation.set_id(id);
  evaluation.set_iteration(entry_.iteration());
  Append(Row(entry_.points(), rows, row), evaluation.mutable_x());
  SetValues(Row(entry_.values(), rows, row), evaluation);
  evaluation.set_known(entry_.known());
  evaluation.set_stopped(stopped_.contains(id));
  if (const auto reason = reasons_.find(id); reason != reasons_.end()) {
    evaluation.set_failure(*reason->second);
  }
  if (!entry_.worker().empty()) evaluation.set_worker(entry_.worker());
  AddTimes(row, evaluation);
  // What comes with a failure depends on how results were grouped.
  if (std::isnan(evaluation.fval())) return evaluation;
  Append(Row(entry_.constraints(), rows, row),
         evaluation.mutable_constraints());
  Append(Row(entry_.equalities(), rows, row), evaluation.mutable_equalities());
  return evaluation;
}

void EntryRows::AddTimes(int row, v1::Evaluation& evaluation) const {
  if (entry_.durations().empty()) return;
  const double duration = entry_.durations(row % entry_.durations_size());
  if (!std::isfinite(duration)) return;
  evaluation.set_duration(duration);
  // Whole microseconds, which is all that most readers of a time keep.
  *evaluation.mutable_start_time() =
      ToTimestamp(absl::FromUnixMicros(entry_.time()) -
                  absl::Microseconds(std::round(duration * 1e6)));
}

void SetValues(std::span<const double> values, v1::Evaluation& evaluation) {
  evaluation.set_fval(values[0]);
  if (values.size() > 1) Append(values, evaluation.mutable_fvals());
}

uint64_t Digest(std::span<const double> points) {
  return XXH3_64bits(points.data(), points.size_bytes());
}

}  // namespace volery::server
