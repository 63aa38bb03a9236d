// Synchronous updates: a method moves on when its whole round has values.

#include <algorithm>
#include <functional>
#include <numeric>

#include "core/driver/schedule.h"
#include "core/outcome_table.h"

namespace volery::core {
namespace {

class RoundSchedule final : public Schedule {
 public:
  RoundSchedule(Method& method, size_t width, Ledger& ledger)
      : Schedule(method, width, ledger) {}

  void Start() override { BeginRound(); }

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
    const auto run = std::span(ids_).subspan(PlaceOf(ids.front()));
    if (run.size() < ids.size() ||
        !std::ranges::equal(ids, run.first(ids.size())) ||
        RowOf(ids.back()) != first + std::ssize(ids) - 1 ||
        std::ranges::count(std::span(is_waiting_).subspan(first, ids.size()),
                           0) > 0) {
      return {};
    }
    return points_.subspan(first * width_, ids.size() * width_);
  }

  void Accept(std::span<const int32_t> rows,
              const Outcomes& outcomes) override {
    table_.Scatter(rows, outcomes);
    waiting_ -= rows.size();
    if (waiting_ == 0) {
      std::fill(is_waiting_.begin(), is_waiting_.end(), 0);
    } else {
      for (const int32_t row : rows) is_waiting_[row] = 0;
    }
    if (waiting_ == 0) ShareWithCache();
  }

  bool complete() const override { return waiting_ == 0; }

  View view() const override {
    const std::span<const Score> scores = table_.outcomes().scores;
    Mean mean;
    for (const Score& score : scores) mean.Add(score);
    return {points_, scores, mean.value()};
  }

  void Advance() override {
    method_.Observe({tags_, points_, table_.outcomes()});
    method_.EndIteration();
    BeginRound();
  }

  void Reopen() override {
    const size_t first = rows_.size();
    ChooseRows(FirstUnaskedRow());
    NumberRows(first);
  }

  bool cut_short() const override { return FirstUnaskedRow() < row_count(); }

  void Transfer(Archive& archive) override {
    method_.Transfer(archive);
    int64_t first_id = 0;
    if (archive.revision() < 2) archive(first_id);
    archive(rows_, is_waiting_, entries_);
    table_.Transfer(archive);
    if (archive.revision() >= 2) {
      archive(ids_);
    } else if (archive.Require(IsCount(first_id))) {
      ids_.resize(rows_.size());
      std::iota(ids_.begin(), ids_.end(), first_id);
    }
    if (!archive.ok()) return;
    TransferProposal(archive);
    if (!archive.loading() || !archive.Require(archive.ok() && IsSound()))
      return;
    waiting_ = std::ranges::count_if(
        rows_, [&](int32_t row) { return is_waiting_[row] != 0; });
  }

 private:
  void BeginRound() {
    const Proposal proposal = method_.Propose(Method::kRound);
    tags_ = proposal.tags;
    points_ = proposal.points.empty() ? method_.rows() : proposal.points;
    const size_t count = row_count();
    table_.Resize(count);
    entries_.assign(ledger_.cache ? count : 0, PointCache::kNoEntry);
    if (method_.skipped().empty() && !ledger_.cache &&
        ledger_.Allowance(0) >= static_cast<int64_t>(count)) {
      rows_.resize(count);
      std::iota(rows_.begin(), rows_.end(), 0);
      is_waiting_.assign(count, 1);
    } else {
      rows_.clear();
      rows_.reserve(count);
      is_waiting_.assign(count, 0);
      ChooseRows(0);
    }
    NumberRows(0);
  }

  // From a row on, lists those that need an evaluation and can have one.
  void ChooseRows(size_t first) {
    int64_t allowance = ledger_.Allowance(waiting_);
    for (size_t row = first; row < row_count(); ++row) {
      table_.Unset(row);
      if (IsSkipped(row)) continue;
      if (!entries_.empty()) {
        const auto [entry, found] =
            ledger_.cache->Find(Row(row), allowance > 0);
        entries_[row] = entry;
        if (found) continue;
      }
      if (allowance <= 0) continue;
      --allowance;
      rows_.push_back(row);
      is_waiting_[row] = 1;
    }
  }

  // The first row that the allowance did not reach, or the number of rows.
  size_t FirstUnaskedRow() const {
    size_t row = rows_.empty() ? 0 : rows_.back() + 1;
    while (row < row_count() &&
           (IsSkipped(row) ||
            (!entries_.empty() && entries_[row] != PointCache::kNoEntry))) {
      ++row;
    }
    return row;
  }

  // Gives ids to the listed rows from this place on.
  void NumberRows(size_t first) {
    ids_.resize(rows_.size());
    std::iota(ids_.begin() + first, ids_.end(), ledger_.next_id);
    ledger_.next_id += ids_.size() - first;
    waiting_ += ids_.size() - first;
    if (waiting_ == 0) ShareWithCache();
  }

  // Stores the evaluated rows, and fills in those that repeat a point.
  void ShareWithCache() {
    if (entries_.empty()) return;
    PointCache& cache = *ledger_.cache;
    for (const int32_t row : rows_) {
      cache.Set(entries_[row], table_.outcomes(), row);
    }
    for (size_t row = 0; row < entries_.size(); ++row) {
      if (entries_[row] == PointCache::kNoEntry) continue;
      table_.Set(row, cache.table().outcomes(), entries_[row]);
    }
  }

  // Where an id is in `ids_`, or their number. Mostly they are consecutive.
  size_t PlaceOf(int64_t id) const {
    if (ids_.empty() || id < ids_.front()) return ids_.size();
    const size_t guess = id - ids_.front();
    if (guess < ids_.size() && ids_[guess] == id) return guess;
    const auto found = std::ranges::lower_bound(ids_, id);
    return found != ids_.end() && *found == id ? found - ids_.begin()
                                               : ids_.size();
  }

  int32_t RowOf(int64_t id) const override {
    const size_t place = PlaceOf(id);
    if (place == ids_.size()) return kNoRow;
    return is_waiting_[rows_[place]] != 0 ? rows_[place] : kNoRow;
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

  void TransferProposal(Archive& archive) {
    const std::span<const double> rows = method_.rows();
    std::vector<int32_t> tags(tags_.begin(), tags_.end());
    std::vector<double> points;
    if (rows.empty() && archive.revision() >= 2) {
      points.assign(points_.begin(), points_.end());
      archive(tags, points);
    } else {
      tags.resize(rows.size() / width_);
      std::iota(tags.begin(), tags.end(), 0);
    }
    if (!archive.loading()) return;
    tags_ = loaded_tags_ = std::move(tags);
    loaded_points_ = std::move(points);
    points_ = rows.empty() ? loaded_points_ : rows;
  }

  bool IsSound() const {
    const size_t count = tags_.size();
    const std::optional<PointCache>& cache = ledger_.cache;
    const auto rises = [](const auto& numbers, int64_t end) {
      return std::ranges::adjacent_find(numbers, std::greater_equal()) ==
                 numbers.end() &&
             (numbers.empty() ||
              (numbers.front() >= 0 && numbers.back() < end));
    };
    return points_.size() == count * width_ && is_waiting_.size() == count &&
           table_.size() == count && ids_.size() == rows_.size() &&
           rises(rows_, count) && rises(ids_, ledger_.next_id) &&
           (entries_.empty() || (cache && entries_.size() == count)) &&
           std::ranges::all_of(
               entries_, [&](int32_t entry) { return cache->IsValid(entry); });
  }

  // The points that are evaluated, whose ids and rows both ascend.
  std::vector<int64_t> ids_;
  std::vector<int32_t> rows_;

  // By row.
  std::span<const int32_t> tags_;
  std::vector<uint8_t> is_waiting_;
  std::vector<int32_t> entries_;  // Empty if the round began without a cache.
  OutcomeTable table_;

  // What the spans of a loaded round refer to.
  std::vector<int32_t> loaded_tags_;
  std::vector<double> loaded_points_;
};

}  // namespace

std::unique_ptr<Schedule> MakeRoundSchedule(Method& method, size_t width,
                                            Ledger& ledger) {
  return std::make_unique<RoundSchedule>(method, width, ledger);
}

}  // namespace volery::core
