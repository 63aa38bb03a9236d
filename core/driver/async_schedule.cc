// Asynchronous updates: a point is replaced as soon as its own value is in. An
// iteration is as many outcomes as there may be waiting points.

#include <algorithm>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "core/driver/schedule.h"

namespace volery::core {
namespace {

// How often in a row a method is asked again because its points were cached.
constexpr int kMostProposals = 100;

class AsyncSchedule final : public Schedule {
 public:
  AsyncSchedule(Method& method, size_t width, int32_t parallelism,
                Ledger& ledger)
      : Schedule(method, width, ledger),
        has_population_(!method.rows().empty()),
        count_(has_population_ ? method.rows().size() / width : parallelism) {
    if (!has_population_) return;
    points_ = method.rows();
    last_points_.assign(points_.begin(), points_.end());
    ids_.assign(count_, kVacant);
    entries_.assign(count_, PointCache::kNoEntry);
    last_scores_.resize(count_);
    tags_.resize(count_);
    std::iota(tags_.begin(), tags_.end(), 0);
    order_.reserve(count_);
    // With room to spare, the table reuses erased slots and never grows.
    rows_by_id_.reserve(4 * static_cast<size_t>(count_) + 32);
  }

  void Start() override {
    // A whole population, since cached points take nothing of the allowance.
    if (has_population_) Launch(method_.Propose(count_));
    Fill();
  }

  void Accept(std::span<const int32_t> rows,
              const Outcomes& outcomes) override {
    // In the order of ids, so that the order within a call does not matter.
    order_.resize(rows.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](int32_t k) { return ids_[rows[k]]; });
    for (const int32_t k : order_) {
      const int32_t row = rows[k];
      rows_by_id_.erase(ids_[row]);
      --waiting_;
      Settle(row, outcomes.Rows(k), /*free=*/false);
      if (entries_[row] != PointCache::kNoEntry) {
        Share(entries_[row], outcomes.Rows(k));
      }
    }
    if (outcomes_ < count_) Fill();
  }

  bool complete() const override {
    return outcomes_ >= count_ || waiting_ == 0;
  }

  View view() const override {
    return {last_points_, last_scores_, mean_.value()};
  }

  void Advance() override {
    outcomes_ = has_population_ ? std::max<int64_t>(0, outcomes_ - count_) : 0;
    mean_ = Mean();
    method_.EndIteration();
    Fill();
  }

  void Close() override { closed_ = true; }

  void Reopen() override {
    closed_ = false;
    if (!complete()) Fill();
  }

  int32_t parallelism() const override { return has_population_ ? 0 : count_; }

  void SetParallelism(int32_t parallelism) override {
    if (!has_population_) count_ = parallelism;
  }

  void Transfer(Archive& archive) override {
    method_.Transfer(archive);
    if (!has_population_) {
      archive(count_, tags_, own_points_);
      if (!archive.Require(count_ > 0 &&
                           own_points_.size() == tags_.size() * width_)) {
        return;
      }
      Resize(tags_.size());
    }
    archive(std::span(ids_), std::span(entries_), std::span(last_points_),
            std::span(last_scores_), outcomes_, mean_, closed_);
    if (!archive.loading() || !archive.ok() || !archive.Require(Reindex()))
      return;
    // In the first layout, the method does not know which rows are pending.
    for (size_t row = 0; archive.revision() < 2 && row < ids_.size(); ++row) {
      if (ids_[row] == kVacant) Drop(row);
    }
  }

 private:
  // In place of an id: the row has no pending point.
  static constexpr int64_t kVacant = -1;
  // In place of an id: another row waits for the same point.
  static constexpr int64_t kSharing = -2;

  void Fill() {
    for (int k = 0; k < kMostProposals; ++k) {
      const int64_t room =
          closed_ ? 0
                  : std::min(ledger_.Allowance(waiting_), count_ - waiting_);
      const Proposal proposal = method_.Propose(std::max<int64_t>(room, 0));
      Launch(proposal);
      if (proposal.tags.empty() || has_population_) return;
    }
  }

  void Launch(const Proposal& proposal) {
    size_t vacant = 0;
    for (size_t k = 0; k < proposal.tags.size(); ++k) {
      if (has_population_) {
        Launch(proposal.tags[k]);
        continue;
      }
      while (vacant < ids_.size() && ids_[vacant] != kVacant) ++vacant;
      const std::span<const double> point =
          proposal.points.subspan(k * width_, width_);
      if (vacant == ids_.size()) {
        last_points_.insert(last_points_.end(), point.begin(), point.end());
        Resize(vacant + 1);
      }
      tags_[vacant] = proposal.tags[k];
      std::ranges::copy(point, &own_points_[vacant * width_]);
      Launch(static_cast<int32_t>(vacant));
    }
  }

  // Asks for the value of a row's point, unless there is no need.
  void Launch(int32_t row) {
    const Score none;
    if (IsSkipped(row)) return Settle(row, {{&none, 1}}, /*free=*/true);
    if (ledger_.Allowance(waiting_) <= 0) return Drop(row);
    entries_[row] = PointCache::kNoEntry;
    if (std::optional<PointCache>& cache = ledger_.cache) {
      const auto [entry, found] = cache->Find(Row(row), /*add=*/true);
      entries_[row] = entry;
      if (found && cache->is_set(entry)) {
        return Settle(row, cache->table().outcomes().Rows(entry),
                      /*free=*/true);
      }
      if (found) {
        ids_[row] = kSharing;
        return;
      }
    }
    ids_[row] = ledger_.next_id++;
    rows_by_id_.emplace(ids_[row], row);
    ++waiting_;
  }

  // Tells the method that a row's point will have no value.
  void Drop(int32_t row) {
    const Score none;
    method_.Observe({{&tags_[row], 1}, Row(row), {{&none, 1}}, /*free=*/true});
  }

  void Settle(int32_t row, const Outcomes& outcome, bool free) {
    method_.Observe({{&tags_[row], 1}, Row(row), outcome, free});
    ids_[row] = kVacant;
    // Only a population runs out of free points, by resting.
    if (free && !has_population_) return;
    std::ranges::copy(Row(row), &last_points_[row * width_]);
    last_scores_[row] = outcome.scores[0];
    mean_.Add(outcome.scores[0]);
    ++outcomes_;
  }

  void Share(int32_t entry, const Outcomes& outcome) {
    ledger_.cache->Set(entry, outcome, 0);
    for (size_t row = 0; row < ids_.size(); ++row) {
      if (ids_[row] == kSharing && entries_[row] == entry) {
        Settle(row, outcome, /*free=*/true);
      }
    }
  }

  void Resize(size_t rows) {
    tags_.resize(rows);
    ids_.resize(rows, kVacant);
    entries_.resize(rows, PointCache::kNoEntry);
    last_scores_.resize(rows);
    last_points_.resize(rows * width_);
    own_points_.resize(rows * width_);
    points_ = own_points_;
  }

  int32_t RowOf(int64_t id) const override {
    const auto found = rows_by_id_.find(id);
    return found == rows_by_id_.end() ? kNoRow : found->second;
  }

  void ListWaiting(std::vector<int64_t>& ids) const override {
    for (const int64_t id : ids_) {
      if (id >= 0) ids.push_back(id);
    }
    std::ranges::sort(ids);
  }

  // Rebuilds what follows from a loaded state, and says whether that is sound.
  bool Reindex() {
    const std::optional<PointCache>& cache = ledger_.cache;
    rows_by_id_.erase(rows_by_id_.begin(), rows_by_id_.end());
    for (size_t row = 0; row < ids_.size(); ++row) {
      const int64_t id = ids_[row];
      if (id < kSharing || id >= ledger_.next_id ||
          !(cache ? cache->IsValid(entries_[row])
                  : entries_[row] == PointCache::kNoEntry) ||
          (id >= 0 && !rows_by_id_.emplace(id, row).second)) {
        return false;
      }
    }
    waiting_ = rows_by_id_.size();
    return outcomes_ >= 0 && IsCount(mean_.count) &&
           outcomes_ <= 4 * (int64_t{count_} + std::ssize(ids_));
  }

  const bool has_population_;  // The method keeps the rows.
  int32_t count_;  // Of the points that may wait, and of an iteration.

  // By row: its pending point, and the last that had an outcome.
  std::vector<int32_t> tags_;
  std::vector<double> own_points_;
  std::vector<int64_t> ids_;
  std::vector<int32_t> entries_;
  std::vector<double> last_points_;
  std::vector<Score> last_scores_;

  // Of the open iteration. A population carries those past a full count over.
  int64_t outcomes_ = 0;
  Mean mean_;
  bool closed_ = false;

  absl::flat_hash_map<int64_t, int32_t> rows_by_id_;  // Of the waiting points.
  std::vector<int32_t> order_;
};

}  // namespace

std::unique_ptr<Schedule> MakeAsyncSchedule(Method& method, size_t width,
                                            int32_t parallelism,
                                            Ledger& ledger) {
  return std::make_unique<AsyncSchedule>(method, width, parallelism, ledger);
}

}  // namespace volery::core
