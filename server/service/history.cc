#include "server/service/history.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"
#include "server/session/curve.h"
#include "server/session/session.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr int64_t kNoLimit = std::numeric_limits<int64_t>::max();
// The tag and length before each item of a page.
constexpr int64_t kItemOverhead = 8;

absl::StatusOr<int> PageSize(int requested, int usual, int most) {
  if (requested >= 0) return requested == 0 ? usual : std::min(requested, most);
  return absl::InvalidArgumentError(
      absl::StrCat("page_size is ", requested, ", but must not be negative"));
}

// A token is N numbers joined by dots. An empty one is all zeros.
template <size_t N>
absl::StatusOr<std::array<int64_t, N>> ParseToken(const std::string& token) {
  std::array<int64_t, N> numbers{};
  if (token.empty()) return numbers;
  const std::vector<absl::string_view> parts = absl::StrSplit(token, '.');
  bool valid = parts.size() == N;
  for (size_t i = 0; valid && i < N; ++i) {
    valid = absl::SimpleAtoi(parts[i], &numbers[i]) && numbers[i] >= 0 &&
            numbers[i] < kNoLimit / 2;
  }
  if (valid) return numbers;
  return absl::InvalidArgumentError(
      absl::StrCat("page_token is \"", Shorten(token, 64),
                   "\", but must be a next_page_token of this call"));
}

absl::StatusOr<SessionRecord> Decode(const StoredSession& stored) {
  VOLERY_RETURN_IF_ERROR(stored.status);
  SessionRecord record{stored.id, stored.serial};
  VOLERY_RETURN_IF_ERROR(server::Decode(stored.definition, record.definition));
  VOLERY_RETURN_IF_ERROR(server::Decode(stored.summary, record.summary));
  const records::Summary& summary = record.summary;
  if (!AreCounts({summary.journal_size(), summary.curve_size(),
                  summary.session().failure_count()})) {
    return absl::DataLossError("its summary has impossible counts");
  }
  return record;
}

v1::Session DescribeEvenIfDamaged(const StoredSession& stored) {
  const absl::StatusOr<SessionRecord> record = Decode(stored);
  if (record.ok()) {
    return Describe(record->id, record->definition, record->summary.session());
  }
  v1::Session session;
  session.set_id(stored.id);
  session.set_state(v1::Session::STATE_FAILED);
  session.set_error(std::string(record.status().message()));
  return session;
}

// Gathers one page of evaluations in order of id from a journal that is in
// order of arrival. It holds no more than a page, however far it reads.
class EvaluationPage {
 public:
  EvaluationPage(int64_t first_id, int size, int nvars)
      : first_id_(first_id), size_(size), nvars_(nvars) {}

  absl::Status Add(int64_t key, const records::Entry& entry) {
    const int rows = entry.ids_size();
    if (entry.values_size() != rows ||
        entry.points_size() != int64_t{rows} * nvars_) {
      return absl::DataLossError(
          absl::StrCat("journal entry ", key, " is damaged"));
    }
    absl::flat_hash_map<int64_t, const std::string*> reasons;
    for (const v1::Failure& failure : entry.failures()) {
      reasons[failure.id()] = &failure.reason();
    }
    for (int i = 0; i < rows; ++i) {
      const int64_t id = entry.ids(i);
      if (id >= end_id_) {
        resume_key_ = std::min(resume_key_, key);
      } else if (id >= first_id_) {
        Insert(key, Extract(entry, i, reasons[id]));
      }
    }
    complete_ = entry.first_waiting_id() >= end_id_;
    return absl::OkStatus();
  }

  // Whether later entries can add nothing to the page.
  bool complete() const { return complete_; }

  v1::ListEvaluationsResponse Finish() && {
    v1::ListEvaluationsResponse response;
    for (auto& [id, item] : items_) {
      *response.add_evaluations() = std::move(item.evaluation);
    }
    if (end_id_ != kNoLimit) {
      response.set_next_page_token(absl::StrCat(end_id_, ".", resume_key_));
    }
    return response;
  }

 private:
  struct Item {
    int64_t key;
    int64_t bytes;
    v1::Evaluation evaluation;
  };

  static v1::Evaluation Extract(const records::Entry& entry, int i,
                                const std::string* reason) {
    const int rows = entry.ids_size();
    v1::Evaluation evaluation;
    evaluation.set_id(entry.ids(i));
    evaluation.set_iteration(entry.iteration());
    evaluation.set_fval(entry.values(i));
    Append(Row(entry.points(), rows, i), evaluation.mutable_x());
    if (reason != nullptr) evaluation.set_failure(*reason);
    // What comes with a failure depends on how results were grouped.
    if (std::isnan(entry.values(i))) return evaluation;
    Append(Row(entry.constraints(), rows, i), evaluation.mutable_constraints());
    Append(Row(entry.equalities(), rows, i), evaluation.mutable_equalities());
    return evaluation;
  }

  void Insert(int64_t key, v1::Evaluation evaluation) {
    const int64_t id = evaluation.id();
    const int64_t bytes = evaluation.ByteSizeLong() + kItemOverhead;
    items_.emplace(id, Item{key, bytes, std::move(evaluation)});
    bytes_ += bytes;
    while (items_.size() > size_ ||
           (bytes_ > kMessageBudget && items_.size() > 1)) {
      const auto last = items_.extract(std::prev(items_.end()));
      end_id_ = last.key();
      bytes_ -= last.mapped().bytes;
      resume_key_ = std::min(resume_key_, last.mapped().key);
    }
  }

  const int64_t first_id_;
  const size_t size_;
  const int nvars_;
  std::map<int64_t, Item> items_;
  int64_t bytes_ = 0;
  // The next page's first id, and the first entry with anything of that page.
  int64_t end_id_ = kNoLimit;
  int64_t resume_key_ = kNoLimit;
  bool complete_ = false;
};

// Reads rows of the curve; ascending rows read each chunk once.
class CurveReader {
 public:
  CurveReader(Store& store, int64_t serial) : store_(store), serial_(serial) {}

  absl::Status Read(int64_t row, v1::OptimValues& out) {
    if (const int64_t key = row / Curve::kChunkRows; key != key_) {
      VOLERY_ASSIGN_OR_RETURN(const std::vector<Record> records,
                              store_.Read(serial_, Log::kProgress, key, 1));
      const bool found = !records.empty() && records[0].key == key;
      VOLERY_RETURN_IF_ERROR(
          server::Decode(found ? records[0].data : "", chunk_));
      key_ = key;
    }
    if (row % Curve::kChunkRows >= chunk_.rows_size()) {
      return absl::DataLossError("rows of the progress curve are missing");
    }
    out = chunk_.rows(row % Curve::kChunkRows);
    return absl::OkStatus();
  }

 private:
  Store& store_;
  const int64_t serial_;
  int64_t key_ = -1;
  records::CurveChunk chunk_;
};

}  // namespace

absl::StatusOr<SessionRecord> ReadSession(Store& store, const std::string& id) {
  VOLERY_ASSIGN_OR_RETURN(const StoredSession stored, store.Get(id));
  return Decode(stored);
}

absl::StatusOr<v1::ListSessionsResponse> ReadSessions(
    Store& store, const v1::ListSessionsRequest& request) {
  constexpr int kSessionsPerRead = 32;  // Each may be megabytes.
  VOLERY_ASSIGN_OR_RETURN(const int size,
                          PageSize(request.page_size(), 100, 1000));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<1>(request.page_token()));
  v1::ListSessionsResponse response;
  int64_t bytes = 0;
  for (int64_t before = token[0] == 0 ? kNoLimit : token[0];;) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<StoredSession> stored,
                            store.List(before, kSessionsPerRead));
    if (stored.empty()) return response;
    for (const StoredSession& one : stored) {
      v1::Session session = DescribeEvenIfDamaged(one);
      bytes += session.ByteSizeLong() + kItemOverhead;
      if (response.sessions_size() == size ||
          (bytes > kMessageBudget && !response.sessions().empty())) {
        response.set_next_page_token(absl::StrCat(before));
        return response;
      }
      *response.add_sessions() = std::move(session);
      before = one.serial;
    }
  }
}

absl::StatusOr<v1::ListEvaluationsResponse> ReadEvaluations(
    Store& store, const SessionRecord& session,
    const v1::ListEvaluationsRequest& request) {
  constexpr int kEntriesPerRead = 64;
  if (session.definition.options().history() == v1::HISTORY_SUMMARY) {
    return absl::FailedPreconditionError(
        absl::StrCat("session \"", session.id,
                     "\" keeps no evaluations, since its history is summary"));
  }
  VOLERY_ASSIGN_OR_RETURN(const int size,
                          PageSize(request.page_size(), 1000, 50'000));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<2>(request.page_token()));
  EvaluationPage page(token[0], size, session.definition.problem().nvars());
  records::Entry entry;
  for (int64_t key = token[1]; !page.complete();) {
    VOLERY_ASSIGN_OR_RETURN(
        const std::vector<Record> records,
        store.Read(session.serial, Log::kJournal, key, kEntriesPerRead));
    if (records.empty() && key >= session.summary.journal_size()) break;
    if (records.empty() || records.back().key != key + records.size() - 1) {
      return absl::DataLossError(
          absl::StrCat("journal entries from ", key, " on are missing"));
    }
    for (size_t i = 0; i < records.size() && !page.complete(); ++i) {
      VOLERY_RETURN_IF_ERROR(server::Decode(records[i].data, entry));
      VOLERY_RETURN_IF_ERROR(page.Add(key++, entry));
    }
  }
  return std::move(page).Finish();
}

absl::StatusOr<v1::ListProgressResponse> ReadProgress(
    Store& store, const SessionRecord& session,
    const v1::ListProgressRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const int size,
                          PageSize(request.page_size(), 1000, 20'000));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<1>(request.page_token()));
  const int64_t total = session.summary.curve_size();
  const int64_t first = request.thin() ? 0 : token[0];
  const int64_t count = std::min<int64_t>(size, total - first);
  v1::ListProgressResponse response;
  CurveReader reader(store, session.serial);
  for (int64_t i = 0; i < count; ++i) {
    const int64_t row = !request.thin() ? first + i
                        : count == 1    ? total - 1
                                        : i * (total - 1) / (count - 1);
    VOLERY_RETURN_IF_ERROR(reader.Read(row, *response.add_optim_values()));
  }
  if (!request.thin() && first + count < total) {
    response.set_next_page_token(absl::StrCat(first + count));
  }
  return response;
}

absl::StatusOr<v1::OptimValues> ReadSwarmSample(Store& store,
                                                const SessionRecord& session) {
  VOLERY_ASSIGN_OR_RETURN(const std::vector<Record> records,
                          store.Read(session.serial, Log::kSwarm, 0, 1));
  v1::OptimValues sample;
  if (records.empty()) return sample;
  VOLERY_RETURN_IF_ERROR(server::Decode(records[0].data, sample));
  return sample;
}

}  // namespace volery::server
