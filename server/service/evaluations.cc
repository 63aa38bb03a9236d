#include "server/service/evaluations.h"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/service/paging.h"
#include "server/session/journal.h"

namespace volery::server {
namespace {

constexpr int kUsualPageSize = 1000;
constexpr int kMaxPageSize = 50'000;

// Gathers one page of evaluations in order of id from a journal that is in
// order of arrival. It holds no more than a page, however far it reads.
class EvaluationPage {
 public:
  EvaluationPage(int64_t first_id, int size, const v1::Problem& problem)
      : first_id_(first_id), size_(size), problem_(problem) {}

  absl::Status Add(int64_t key, const records::Entry& entry) {
    VOLERY_ASSIGN_OR_RETURN(const EntryRows rows,
                            EntryRows::Of(key, entry, problem_));
    for (int i = 0; i < entry.ids_size(); ++i) {
      const int64_t id = entry.ids(i);
      if (id >= end_id_) {
        resume_key_ = std::min(resume_key_, key);
      } else if (id >= first_id_) {
        Insert(key, rows.Get(i));
      }
    }
    // Release 1.0 promised too much in the last entry of a run, which may have
    // been extended since, so it takes two entries to agree.
    const int64_t promised = entry.first_waiting_id();
    complete_ =
        std::min(promised, std::exchange(promised_, promised)) >= end_id_;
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
  const v1::Problem& problem_;
  std::map<int64_t, Item> items_;
  int64_t bytes_ = 0;
  // The next page's first id, and the first entry with anything of that page.
  int64_t end_id_ = kNoLimit;
  int64_t resume_key_ = kNoLimit;
  int64_t promised_ = 0;
  bool complete_ = false;
};

// Fills a page from `count` evaluations that are in order of id. A token is the
// id to go on from.
template <typename Response>
Response FillPage(size_t count, int page_size,
                  absl::FunctionRef<v1::Evaluation(size_t)> get) {
  Response response;
  int64_t bytes = 0;
  for (size_t i = 0; i < count; ++i) {
    v1::Evaluation evaluation = get(i);
    bytes += evaluation.ByteSizeLong() + kItemOverhead;
    if (i == page_size || (bytes > kMessageBudget && i > 0)) {
      response.set_next_page_token(absl::StrCat(evaluation.id()));
      break;
    }
    *response.add_evaluations() = std::move(evaluation);
  }
  return response;
}

}  // namespace

absl::StatusOr<v1::ListEvaluationsResponse> ReadEvaluations(
    Store& store, const SessionRecord& session,
    const v1::ListEvaluationsRequest& request) {
  if (session.definition.options().history() == v1::HISTORY_SUMMARY) {
    return absl::FailedPreconditionError(
        absl::StrCat("session \"", session.id,
                     "\" keeps no evaluations, since its history is summary"));
  }
  VOLERY_ASSIGN_OR_RETURN(
      const int size,
      PageSize(request.page_size(), kUsualPageSize, kMaxPageSize));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<2>(request.page_token()));
  EvaluationPage page(token[0], size, session.definition.problem());
  VOLERY_RETURN_IF_ERROR(ScanJournal(
      ReaderOf(store, session.serial), token[1], session.summary.journal_size(),
      [&](int64_t key, const records::Entry& entry) -> absl::StatusOr<bool> {
        VOLERY_RETURN_IF_ERROR(page.Add(key, entry));
        return !page.complete();
      }));
  return std::move(page).Finish();
}

absl::StatusOr<v1::ListEvaluationsResponse> PageOfRunning(
    const Session& session, const v1::ListEvaluationsRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(
      int size, PageSize(request.page_size(), kUsualPageSize, kMaxPageSize));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<1>(request.page_token()));
  const int64_t point_bytes =
      sizeof(double) * session.definition().problem().nvars();
  size = std::min<int64_t>(size, kMessageBudget / point_bytes);
  std::vector<v1::Evaluation> running = session.Running(token[0], size + 1);
  return FillPage<v1::ListEvaluationsResponse>(
      running.size(), size, [&](size_t i) { return std::move(running[i]); });
}

absl::StatusOr<v1::ListFrontResponse> PageOfFront(
    const core::Front& front, const v1::ListFrontRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(
      const int size,
      PageSize(request.page_size(), kUsualPageSize, kMaxPageSize));
  VOLERY_ASSIGN_OR_RETURN(const auto token,
                          ParseToken<1>(request.page_token()));
  const size_t rows = front.ids.size();
  const size_t first =
      std::ranges::lower_bound(front.ids, token[0]) - front.ids.begin();
  return FillPage<v1::ListFrontResponse>(rows - first, size, [&](size_t i) {
    v1::Evaluation evaluation;
    evaluation.set_id(front.ids[first + i]);
    Append(Row(front.points, rows, first + i), evaluation.mutable_x());
    SetValues(Row(front.fvals, rows, first + i), evaluation);
    return evaluation;
  });
}

absl::StatusOr<core::Front> ReadFront(Store& store,
                                      const SessionRecord& session) {
  VOLERY_ASSIGN_OR_RETURN(
      const records::Front front,
      ReadFront(ReaderOf(store, session.serial), session.definition.problem()));
  return core::Front{{front.ids().begin(), front.ids().end()},
                     {front.points().begin(), front.points().end()},
                     {front.fvals().begin(), front.fvals().end()}};
}

}  // namespace volery::server
