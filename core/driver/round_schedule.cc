// Synchronous updates: a stage moves on when its whole round has values.

#include <algorithm>
#include <numeric>

#include "core/driver/outcome_table.h"
#include "core/driver/schedule.h"

namespace volery::core {
namespace {

class RoundSchedule final : public Schedule {
 public:
  RoundSchedule(Stage& stage, std::span<const uint8_t> skipped, size_t width,
                Ledger& ledger)
      : Schedule(width, ledger), stage_(stage), skipped_(skipped) {
    BeginRound();
  }

  absl::StatusOr<std::span<const int32_t>> Locate(
      std::span<const int64_t> ids) override {
    if (waiting_ == std::ssize(ids_) && std::ranges::equal(ids, ids_)) {
      return std::span<const int32_t>(rows_);
    }
    return Schedule::Locate(ids);
  }

  std::span<const double> Points(std::span<const int64_t> ids) const override {
    const int32_t first = ids.empty() ? kNoRow : RowOf(ids.front());
    if (first == kNoRow) return {};
    const auto run = std::span(ids_).subspan(ids.front() - first_id_);
    if (run.size() < ids.size() ||
        !std::ranges::equal(ids, run.first(ids.size())) ||
        std::ranges::count(std::span(is_waiting_).subspan(first, ids.size()),
                           0) > 0) {
      return {};
    }
    return points_.subspan(first * width_, ids.size() * width_);
  }

  void Accept(std::span<const int32_t> rows, const Outcomes& outcomes,
              Widths widths) override {
    table_.Widen(widths);
    table_.Scatter(rows, outcomes);
    waiting_ -= rows.size();
    if (waiting_ == 0) {
      std::fill(is_waiting_.begin(), is_waiting_.end(), 0);
    } else {
      for (const int32_t row : rows) is_waiting_[row] = 0;
    }
    if (!ledger_.cache) return;
    ledger_.cache->Widen(widths);
    if (waiting_ == 0) ShareWithCache(*ledger_.cache);
  }

  bool complete() const override { return waiting_ == 0; }

  View view() const override {
    const std::span<const Score> scores = table_.outcomes().scores;
    Mean mean;
    for (const Score& score : scores) mean.Add(score);
    return {points_, scores, mean.value()};
  }

  void Advance() override {
    stage_.Observe(table_.outcomes());
    BeginRound();
  }

  void Transfer(Archive& archive) override {
    stage_.Transfer(archive);
    archive(first_id_, rows_, is_waiting_, entries_);
    table_.Transfer(archive);
    if (!archive.loading() || !archive.ok()) return;
    points_ = stage_.round();
    if (!archive.Require(IsSound())) return;
    NumberRows();
    waiting_ = std::ranges::count_if(
        rows_, [&](int32_t row) { return is_waiting_[row] != 0; });
  }

 private:
  void BeginRound() {
    points_ = stage_.round();
    const size_t count = row_count();
    const int64_t allowance = ledger_.Allowance(0);
    table_.Resize(count);
    if (skipped_.empty() && !ledger_.cache && allowance >= count) {
      // If the last round was whole and as large, its rows will do.
      if (rows_.size() != count || is_waiting_.size() != count) {
        rows_.resize(count);
        std::iota(rows_.begin(), rows_.end(), 0);
      }
      is_waiting_.assign(count, 1);
    } else {
      ChooseRows(allowance);
    }
    first_id_ = ledger_.next_id;
    waiting_ = rows_.size();
    ledger_.next_id += waiting_;
    NumberRows();
    if (waiting_ == 0 && ledger_.cache) ShareWithCache(*ledger_.cache);
  }

  // Lists the rows that need an evaluation and can have one.
  void ChooseRows(int64_t allowance) {
    const int32_t count = row_count();
    rows_.clear();
    rows_.reserve(count);
    is_waiting_.assign(count, 0);
    if (ledger_.cache) entries_.assign(count, PointCache::kNoEntry);
    for (int32_t row = 0; row < count; ++row) {
      table_.Unset(row);
      if (!skipped_.empty() && skipped_[row] != 0) continue;
      const bool affordable = std::ssize(rows_) < allowance;
      if (ledger_.cache) {
        const auto [entry, found] = ledger_.cache->Find(Row(row), affordable);
        entries_[row] = entry;
        if (found) continue;
      }
      if (!affordable) continue;
      rows_.push_back(row);
      is_waiting_[row] = 1;
    }
  }

  void NumberRows() {
    ids_.resize(rows_.size());
    std::iota(ids_.begin(), ids_.end(), first_id_);
  }

  // Stores the evaluated rows, and fills in those that repeat a point.
  void ShareWithCache(PointCache& cache) {
    for (const int32_t row : rows_) {
      cache.Set(entries_[row], table_.outcomes(), row);
    }
    for (size_t row = 0; row < entries_.size(); ++row) {
      if (entries_[row] == PointCache::kNoEntry) continue;
      table_.Set(row, cache.table().outcomes(), entries_[row]);
    }
  }

  int32_t RowOf(int64_t id) const override {
    if (id < first_id_ || id - first_id_ >= std::ssize(rows_)) return kNoRow;
    const int32_t row = rows_[id - first_id_];
    return is_waiting_[row] != 0 ? row : kNoRow;
  }

  void ListWaiting(std::vector<int64_t>& ids) const override {
    for (size_t k = 0; k < rows_.size(); ++k) {
      if (is_waiting_[rows_[k]] != 0) ids.push_back(ids_[k]);
    }
  }

  // Values mostly come in order, which leaves a run of last rows waiting.
  std::optional<Batch> InPlace() const override {
    if (waiting_ == 0) return Batch();
    const size_t told = rows_.size() - waiting_;
    const int32_t first = rows_[told];
    const auto run = std::span(is_waiting_).subspan(first, waiting_);
    if (rows_.back() - first + 1 != waiting_ ||
        (told > 0 && std::ranges::count(run, 0) > 0)) {
      return std::nullopt;
    }
    return Batch{std::span(ids_).subspan(told),
                 points_.subspan(first * width_, waiting_ * width_)};
  }

  bool IsSound() const {
    const size_t count = row_count();
    const std::optional<PointCache>& cache = ledger_.cache;
    if (is_waiting_.size() != count || table_.size() != count ||
        entries_.size() != (cache ? count : 0) || !IsCount(first_id_) ||
        first_id_ + std::ssize(rows_) > ledger_.next_id ||
        (cache && cache->table().widths() != table_.widths())) {
      return false;
    }
    int32_t previous = -1;
    for (const int32_t row : rows_) {
      if (row <= previous || row >= count) return false;
      previous = row;
    }
    return !cache || std::ranges::all_of(entries_, [&](int32_t entry) {
      return cache->IsValid(entry);
    });
  }

  Stage& stage_;
  const std::span<const uint8_t> skipped_;

  // The points that are evaluated have consecutive ids and ascending rows.
  int64_t first_id_ = 0;
  std::vector<int64_t> ids_;
  std::vector<int32_t> rows_;

  // By row.
  std::vector<uint8_t> is_waiting_;
  std::vector<int32_t> entries_;  // Empty without a cache.
  OutcomeTable table_;
};

}  // namespace

std::unique_ptr<Schedule> MakeRoundSchedule(Stage& stage,
                                            std::span<const uint8_t> skipped,
                                            size_t width, Ledger& ledger) {
  return std::make_unique<RoundSchedule>(stage, skipped, width, ledger);
}

}  // namespace volery::core
