#include "server/http/history_cache.h"

#include <chrono>
#include <functional>
#include <iterator>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/analysis/sample.h"

namespace volery::server::dashboard {
namespace {

using analysis::Row;
using Clock = std::chrono::steady_clock;

constexpr size_t kMaxHistories = 4;
constexpr int kMaxRunning = 500;
constexpr auto kReadingTime = std::chrono::seconds(1);

// Tells a session from a deleted one of the same id.
std::string Identity(const v1::Session& session) {
  return absl::StrCat(session.create_time().seconds(), ".",
                      session.create_time().nanos(), " ", session.id());
}

// The history has at least so many evaluations.
int64_t LeastCount(const v1::Session& session) {
  return session.known_count() + std::max(session.result().funccount(),
                                          session.optim_values().funccount());
}

bool Holds(const std::vector<Row>& rows, int64_t id) {
  return std::ranges::binary_search(rows, id, {}, &Row::id);
}

}  // namespace

class HistoryCache::History {
 public:
  History(Api& api, const v1::Session& session)
      : api_(api),
        id_(session.id()),
        identity_(Identity(session)),
        sample_(session) {}

  const std::string& identity() const { return identity_; }

  absl::StatusOr<std::shared_ptr<const Snapshot>> Get(
      const v1::Session& session, bool refresh) {
    const std::scoped_lock lock(mutex_);
    if (refresh || snapshot_ == nullptr) {
      VOLERY_RETURN_IF_ERROR(Refresh(session));
    }
    return snapshot_;
  }

  absl::StatusOr<v1::Evaluation> Find(const v1::Session& session, int64_t id) {
    // The running ones first, lest it should finish between the two reads.
    VOLERY_ASSIGN_OR_RETURN(const auto running, ReadRunning(session));
    for (const v1::Evaluation& evaluation : running.evaluations()) {
      if (evaluation.id() == id) return evaluation;
    }
    Page page = PageWith(id);
    do {
      VOLERY_ASSIGN_OR_RETURN(const auto read, ReadPage(page));
      for (const v1::Evaluation& evaluation : read.evaluations()) {
        if (evaluation.id() == id) return evaluation;
      }
      page = After(page, read);
    } while (!page.token.empty() && page.first_id <= id);
    return absl::NotFoundError(
        absl::StrCat("the session has no evaluation ", id));
  }

 private:
  struct Page {
    std::string token;
    int64_t first_id = 0;  // No smaller id is on it.
    int64_t before = 0;    // The number of evaluations on earlier pages.
  };

  static Page After(const Page& page, const v1::ListEvaluationsResponse& read) {
    const auto& rows = read.evaluations();
    return {.token = read.next_page_token(),
            .first_id = rows.empty() ? page.first_id : rows.rbegin()->id() + 1,
            .before = page.before + rows.size()};
  }

  Page PageWith(int64_t id) {
    const std::scoped_lock lock(mutex_);
    return *std::prev(
        std::ranges::upper_bound(pages_, id, {}, &Page::first_id));
  }

  absl::StatusOr<v1::ListEvaluationsResponse> ReadRunning(
      const v1::Session& session) const {
    if (session.state() != v1::Session::STATE_RUNNING &&
        session.state() != v1::Session::STATE_PAUSED) {
      return v1::ListEvaluationsResponse();
    }
    v1::ListEvaluationsRequest request;
    request.set_session_id(id_);
    request.set_page_size(std::min<int>(kMaxRunning, sample_.capacity()));
    request.set_running(true);
    return api_.ListEvaluations(request);
  }

  // Small pages while the run is short, as the last is read again and again.
  absl::StatusOr<v1::ListEvaluationsResponse> ReadPage(const Page& page) const {
    v1::ListEvaluationsRequest request;
    request.set_session_id(id_);
    request.set_page_size(page.before < 10'000 ? 1000 : 10'000);
    request.set_page_token(page.token);
    return api_.ListEvaluations(request);
  }

  // Reads from the last page known to the end, or until the deadline.
  absl::Status ReadOn(Clock::time_point deadline) {
    do {
      VOLERY_ASSIGN_OR_RETURN(const auto read, ReadPage(pages_.back()));
      for (const v1::Evaluation& evaluation : read.evaluations()) {
        sample_.Add(evaluation);
      }
      Page next = After(pages_.back(), read);
      count_ = next.before;
      loading_ = !next.token.empty();
      if (loading_) pages_.push_back(std::move(next));
    } while (loading_ && Clock::now() < deadline);
    return absl::OkStatus();
  }

  // A slow evaluation joins a page that has been read already. That shows in
  // the count, and then pages are read again, from ever further back.
  absl::Status ReadNews(const v1::Session& session) {
    const Clock::time_point deadline = Clock::now() + kReadingTime;
    while (true) {
      VOLERY_RETURN_IF_ERROR(ReadOn(deadline));
      if (loading_) return absl::OkStatus();
      const int64_t missing = LeastCount(session) - count_;
      if (missing > lost_ && rewound_ >= pages_.size() - 1) lost_ = missing;
      if (missing <= lost_) break;
      rewound_ = std::min(2 * rewound_ + 1, pages_.size() - 1);
      pages_.resize(pages_.size() - rewound_);
    }
    rewound_ = 0;
    return absl::OkStatus();
  }

  // Keeps all of its ids, and an even part of its rows.
  absl::Status ReadFront(const v1::Session& session) {
    v1::ListFrontRequest request;
    request.set_session_id(id_);
    request.set_page_size(10'000);
    std::vector<int64_t> ids;
    std::vector<Row> rows;
    size_t stride = 1;
    do {
      VOLERY_ASSIGN_OR_RETURN(const auto page, api_.ListFront(request));
      for (const v1::Evaluation& evaluation : page.evaluations()) {
        if (ids.size() % stride == 0) {
          rows.push_back(
              MakeRow(sample_.space(), session.options(), evaluation));
        }
        ids.push_back(evaluation.id());
        if (rows.size() > sample_.capacity() / 2) {
          size_t index = 0;
          std::erase_if(rows, [&](const Row&) { return index++ % 2 == 1; });
          stride *= 2;
        }
      }
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    front_ids_ = std::move(ids);
    front_rows_ = std::move(rows);
    front_count_ = count_;
    return absl::OkStatus();
  }

  absl::Status Refresh(const v1::Session& session) {
    VOLERY_ASSIGN_OR_RETURN(const auto running, ReadRunning(session));
    VOLERY_RETURN_IF_ERROR(ReadNews(session));
    if (sample_.space().objectives().size() > 1 && !loading_ &&
        front_count_ != count_) {
      VOLERY_RETURN_IF_ERROR(ReadFront(session));
    }
    std::string version = absl::StrCat(
        std::hash<std::string>()(identity_ + running.SerializeAsString()), "-",
        count_, loading_ ? "+" : "");
    if (snapshot_ != nullptr && snapshot_->version == version) {
      return absl::OkStatus();
    }
    const std::span<const Row> rows = sample_.Rows();
    Snapshot next{.space = sample_.space(),
                  .sample = {rows.begin(), rows.end()},
                  .others = front_rows_,
                  .front = front_ids_,
                  .count = count_,
                  .loading = loading_,
                  .version = std::move(version)};
    for (const v1::Evaluation& evaluation : running.evaluations()) {
      if (Holds(front_rows_, evaluation.id())) continue;
      next.others.push_back(MakeRow(next.space, session.options(), evaluation));
    }
    std::erase_if(next.others,
                  [&](const Row& row) { return Holds(next.sample, row.id); });
    snapshot_ = std::make_shared<const Snapshot>(std::move(next));
    return absl::OkStatus();
  }

  Api& api_;
  const std::string id_;
  const std::string identity_;
  std::mutex mutex_;
  analysis::Sample sample_;
  std::vector<Page> pages_ = {Page()};
  int64_t count_ = 0;
  bool loading_ = false;
  size_t rewound_ = 0;  // How many pages back the last search began.
  int64_t lost_ = 0;    // How many a search of all pages did not find.
  std::vector<int64_t> front_ids_;
  std::vector<Row> front_rows_;
  int64_t front_count_ = 0;  // `count_` when the front was read.
  std::shared_ptr<const Snapshot> snapshot_;
};

std::shared_ptr<HistoryCache::History> HistoryCache::Open(
    const v1::Session& session) {
  const std::scoped_lock lock(mutex_);
  const auto found =
      std::ranges::find(histories_, Identity(session), &History::identity);
  if (found == histories_.end()) {
    histories_.push_front(std::make_shared<History>(api_, session));
  } else {
    histories_.splice(histories_.begin(), histories_, found);
  }
  if (histories_.size() > kMaxHistories) histories_.pop_back();
  return histories_.front();
}

absl::StatusOr<std::shared_ptr<const Snapshot>> HistoryCache::Refresh(
    const v1::Session& session) {
  return Open(session)->Get(session, /*refresh=*/true);
}

absl::StatusOr<std::shared_ptr<const Snapshot>> HistoryCache::Latest(
    const v1::Session& session) {
  return Open(session)->Get(session, /*refresh=*/false);
}

absl::StatusOr<v1::Evaluation> HistoryCache::Find(const v1::Session& session,
                                                  int64_t id) {
  return Open(session)->Find(session, id);
}

}  // namespace volery::server::dashboard
