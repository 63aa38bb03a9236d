#include "server/http/table_query.h"

#include <algorithm>
#include <cmath>
#include <compare>
#include <functional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/status_macros.h"
#include "server/http/backend.h"

namespace volery::server::dashboard {

using analysis::Row;

namespace {

constexpr int kMaxPage = 399;

}  // namespace

std::string_view StateName(Row::State state) {
  switch (state) {
    case Row::State::kComplete:
      return "complete";
    case Row::State::kInfeasible:
      return "infeasible";
    case Row::State::kStopped:
      return "stopped";
    case Row::State::kFailed:
      return "failed";
    case Row::State::kRunning:
      return "running";
  }
  return "";
}

absl::StatusOr<TableQuery> TableQuery::Parse(const HttpRequest& request,
                                             const Snapshot& snapshot) {
  TableQuery query(snapshot);
  VOLERY_ASSIGN_OR_RETURN(query.sort_,
                          query.ParseColumn(request.Parameter("sort")));
  query.descending_ = request.Parameter("order") == "descending";
  query.state_ = request.Parameter("state");
  query.text_ = absl::AsciiStrToLower(request.Parameter("text"));
  const std::vector<std::string> ranges =
      absl::StrSplit(request.Parameter("ranges"), ',', absl::SkipEmpty());
  for (const std::string& text : ranges) {
    VOLERY_ASSIGN_OR_RETURN(Range range, query.ParseRange(text));
    query.ranges_.push_back(std::move(range));
  }
  if (!request.Parameter("page").empty()) {
    VOLERY_ASSIGN_OR_RETURN(query.page_,
                            IntegerParameter(request, "page", kMaxPage));
  }
  return query;
}

absl::StatusOr<TableQuery::Column> TableQuery::ParseColumn(
    const std::string& key) const {
  if (key.empty() || key == "id") return Column{Column::kId};
  if (key == "state") return Column{Column::kState};
  if (key == "worker") return Column{Column::kWorker};
  if (key == "duration") return Column{Column::kDuration};
  if (key[0] == 'a') return Column{Column::kAttribute, 0, key.substr(1)};
  const analysis::Space& space = snapshot_->space;
  if (size_t index = 0; absl::SimpleAtoi(key.substr(1), &index)) {
    if (key[0] == 'x' && index < space.variables().size()) {
      return Column{Column::kX, index};
    }
    if (key[0] == 'v' && index < space.objectives().size()) {
      return Column{Column::kValue, index};
    }
  }
  return absl::InvalidArgumentError(absl::StrCat("there is no column ", key));
}

absl::StatusOr<TableQuery::Range> TableQuery::ParseRange(
    const std::string& text) const {
  const std::vector<std::string> parts = absl::StrSplit(text, ':');
  Range range;
  if (parts.size() != 3 || !absl::SimpleAtod(parts[1], &range.low) ||
      !absl::SimpleAtod(parts[2], &range.high)) {
    return absl::InvalidArgumentError("ranges must be COLUMN:LOW:HIGH");
  }
  VOLERY_ASSIGN_OR_RETURN(range.column, ParseColumn(parts[0]));
  return range;
}

TableQuery::Cell TableQuery::CellOf(const Row& row, const Column& column) {
  switch (column.kind) {
    case Column::kId:
      return {static_cast<double>(row.id)};
    case Column::kState:
      return {.text = StateName(row.state)};
    case Column::kWorker:
      return {.text = row.worker};
    case Column::kDuration:
      return {row.duration};
    case Column::kX:
      return {row.x[column.index]};
    case Column::kValue:
      return {row.values[column.index]};
    case Column::kAttribute:
      for (const Row::Attribute& attribute : row.attributes) {
        if (attribute.name != column.name) continue;
        return {attribute.number, attribute.text};
      }
  }
  return {};
}

bool TableQuery::HasState(const Row& row) const {
  if (state_ == "known") return row.known;
  if (state_ == "front") return snapshot_->OnFront(row.id);
  return state_.empty() || state_ == StateName(row.state);
}

bool TableQuery::HasText(const Row& row) const {
  if (text_.empty() || text_ == absl::StrCat(row.id)) return true;
  const auto has = [&](const std::string& text) {
    return absl::StrContains(absl::AsciiStrToLower(text), text_);
  };
  for (size_t i = 0; i < row.x.size(); ++i) {
    const auto& choices = snapshot_->space.variables()[i].choices;
    if (row.x[i] >= 0 && row.x[i] < choices.size() && has(choices[row.x[i]])) {
      return true;
    }
  }
  return has(row.worker) || has(row.failure) ||
         std::ranges::any_of(row.attributes, has, &Row::Attribute::text);
}

bool TableQuery::Precedes(const Row& a, const Row& b) const {
  const Cell first = CellOf(a, sort_);
  const Cell second = CellOf(b, sort_);
  const auto group = [](const Cell& cell) {
    return !std::isnan(cell.number) ? 0 : !cell.text.empty() ? 1 : 2;
  };
  if (group(first) != group(second)) return group(first) < group(second);
  const std::partial_ordering order = group(first) == 0
                                          ? first.number <=> second.number
                                          : first.text <=> second.text;
  return std::is_eq(order) ? a.id < b.id : std::is_gt(order) == descending_;
}

void TableQuery::Offer(const Row& row) {
  const auto within = [&](const Range& range) {
    const double number = CellOf(row, range.column).number;
    return number >= range.low && number <= range.high;
  };
  if (!HasState(row) || !std::ranges::all_of(ranges_, within) ||
      !HasText(row)) {
    return;
  }
  ++matched_;
  const auto precedes = std::bind_front(&TableQuery::Precedes, this);
  if (heap_.size() == (page_ + 1) * kPageSize) {
    if (!Precedes(row, heap_.front())) return;
    std::ranges::pop_heap(heap_, precedes);
    heap_.back() = row;
  } else {
    heap_.push_back(row);
  }
  std::ranges::push_heap(heap_, precedes);
}

int64_t TableQuery::page() const {
  return std::min(page_, std::max<int64_t>(matched_ - 1, 0) / kPageSize);
}

std::vector<Row> TableQuery::TakePage() {
  std::ranges::sort_heap(heap_, std::bind_front(&TableQuery::Precedes, this));
  heap_.erase(heap_.begin(), heap_.begin() + page() * kPageSize);
  return std::move(heap_);
}

}  // namespace volery::server::dashboard
