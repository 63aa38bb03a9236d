// Asynchronous updates: a particle moves as soon as its own value is in.
//
// An iteration is as many outcomes as there are particles. A particle that
// lands where no evaluation is needed has its outcome at once, and then rests
// until the iteration ends: otherwise it would use up iterations by itself
// while the others wait for their values.

#include <algorithm>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "core/driver/schedule.h"
#include "core/swarm/swarm.h"

namespace volery::core {
namespace {

class AsyncSchedule final : public Schedule {
 public:
  AsyncSchedule(Swarm& swarm, size_t width, Ledger& ledger)
      : Schedule(width, ledger),
        swarm_(swarm),
        count_(swarm.round().size() / width),
        ids_(count_, kResting),
        entries_(count_, PointCache::kNoEntry),
        last_points_(swarm.round().begin(), swarm.round().end()),
        last_scores_(count_),
        movers_(count_) {
    points_ = swarm.round();
    // With room to spare, the table reuses erased slots and never grows.
    particles_.reserve(4 * static_cast<size_t>(count_) + 32);
    for (int32_t particle = 0; particle < count_; ++particle) Launch(particle);
  }

  void Accept(std::span<const int32_t> rows, const Outcomes& outcomes,
              Widths widths) override {
    if (widths.equalities > 0) swarm_.ExpectEqualities();
    // In the order of ids, so that the order within a call does not matter.
    movers_.resize(rows.size());
    std::iota(movers_.begin(), movers_.end(), 0);
    std::ranges::sort(movers_, {}, [&](int32_t k) { return ids_[rows[k]]; });
    for (int32_t& mover : movers_) {
      const int32_t k = mover;
      mover = rows[k];
      particles_.erase(ids_[mover]);
      --waiting_;
      Settle(mover, outcomes.scores[k]);
      if (ledger_.cache) Share(*ledger_.cache, entries_[mover], outcomes, k);
    }
    if (outcomes_ < count_) MoveAndLaunch();
  }

  bool complete() const override {
    return outcomes_ >= count_ || waiting_ == 0;
  }

  View view() const override {
    return {last_points_, last_scores_, mean_.value()};
  }

  void Advance() override {
    outcomes_ = std::max<int64_t>(0, outcomes_ - count_);
    mean_ = Mean();
    swarm_.Adapt();
    movers_.clear();
    for (int32_t particle = 0; particle < count_; ++particle) {
      if (ids_[particle] == kResting) movers_.push_back(particle);
    }
    MoveAndLaunch();
  }

  void Close() override { closed_ = true; }

  void Transfer(Archive& archive) override {
    swarm_.Transfer(archive);
    archive(std::span(ids_), std::span(entries_), std::span(last_points_),
            std::span(last_scores_), outcomes_, mean_, closed_);
    if (archive.loading() && archive.ok()) archive.Require(Reindex());
  }

 private:
  // In place of an id: the particle moves when the iteration ends.
  static constexpr int64_t kResting = -1;
  // In place of an id: another particle waits for the same point.
  static constexpr int64_t kSharing = -2;

  void MoveAndLaunch() {
    const int64_t allowance = closed_ ? 0 : ledger_.Allowance(waiting_);
    movers_.resize(std::clamp<int64_t>(allowance, 0, movers_.size()));
    swarm_.Move(movers_);
    for (const int32_t particle : movers_) Launch(particle);
  }

  bool IsOutside(int32_t particle) const {
    return !swarm_.outside().empty() && swarm_.outside()[particle] != 0;
  }

  // Asks for the value of a particle's point, unless there is no need.
  void Launch(int32_t particle) {
    if (IsOutside(particle)) return Settle(particle, Score());
    if (ledger_.Allowance(waiting_) <= 0) return;
    if (std::optional<PointCache>& cache = ledger_.cache) {
      const auto [entry, found] = cache->Find(Row(particle), /*add=*/true);
      entries_[particle] = entry;
      if (found && cache->is_set(entry)) {
        return Settle(particle, cache->table().outcomes().scores[entry]);
      }
      if (found) {
        ids_[particle] = kSharing;
        return;
      }
    }
    ids_[particle] = ledger_.next_id++;
    particles_.emplace(ids_[particle], particle);
    ++waiting_;
  }

  void Settle(int32_t particle, Score score) {
    swarm_.Record({&particle, 1}, {&score, 1});
    ids_[particle] = kResting;
    std::ranges::copy(Row(particle), &last_points_[particle * width_]);
    last_scores_[particle] = score;
    mean_.Add(score);
    ++outcomes_;
  }

  void Share(PointCache& cache, int32_t entry, const Outcomes& outcomes,
             size_t index) {
    cache.Set(entry, outcomes, index);
    for (int32_t particle = 0; particle < count_; ++particle) {
      if (ids_[particle] == kSharing && entries_[particle] == entry) {
        Settle(particle, outcomes.scores[index]);
      }
    }
  }

  int32_t RowOf(int64_t id) const override {
    const auto found = particles_.find(id);
    return found == particles_.end() ? kNoRow : found->second;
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
    particles_.erase(particles_.begin(), particles_.end());
    for (int32_t particle = 0; particle < count_; ++particle) {
      const int64_t id = ids_[particle];
      if (id < kSharing || id >= ledger_.next_id ||
          (cache && !cache->IsValid(entries_[particle])) ||
          (id >= 0 && !particles_.emplace(id, particle).second)) {
        return false;
      }
    }
    waiting_ = particles_.size();
    return outcomes_ >= 0 && outcomes_ <= 4 * int64_t{count_} &&
           IsCount(mean_.count) &&
           (!cache || cache->table().widths() == Widths());
  }

  Swarm& swarm_;
  const int32_t count_;

  // By particle: its waiting point, and the last that had an outcome.
  std::vector<int64_t> ids_;
  std::vector<int32_t> entries_;
  std::vector<double> last_points_;
  std::vector<Score> last_scores_;

  // Of the open iteration. Those past a full count carry over to the next.
  int64_t outcomes_ = 0;
  Mean mean_;
  bool closed_ = false;

  absl::flat_hash_map<int64_t, int32_t> particles_;  // By waiting id.
  std::vector<int32_t> movers_;
};

}  // namespace

std::unique_ptr<Schedule> MakeAsyncSchedule(Swarm& swarm, size_t width,
                                            Ledger& ledger) {
  return std::make_unique<AsyncSchedule>(swarm, width, ledger);
}

}  // namespace volery::core
