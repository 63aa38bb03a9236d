#include "server/session/inheritance.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "common/status_macros.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr int64_t kMaxRows = 10'000;
constexpr int64_t kMaxCells = 5'000'000;

// Evaluations in the layout of core::Known.
struct Table {
  std::vector<int64_t> ids;
  std::vector<double> points;
  std::vector<double> values;
  std::vector<double> constraints;
  std::vector<double> equalities;
};

void AppendRow(std::span<const double> row, size_t width,
               std::vector<double>& column) {
  const size_t size = column.size();
  column.insert(column.end(), row.begin(), row.end());
  column.resize(size + width);
}

// Keeps the best and the latest of any number of evaluations, and those that
// may be on the front.
class Selection {
 public:
  explicit Selection(const Plan& plan)
      : plan_(plan),
        half_(std::min<int64_t>(kMaxRows,
                                kMaxCells / plan.problem.variables.size()) /
              2) {}

  void Add(v1::Evaluation evaluation, bool may_be_on_front) {
    auto& x = *evaluation.mutable_x();
    if (evaluation.stopped() ||
        !core::FitPoint(plan_.problem, std::span(x.mutable_data(), x.size()))) {
      return;
    }
    evaluation.clear_reports();
    evaluation.clear_attributes();
    (may_be_on_front ? kept_ : rows_).push_back(std::move(evaluation));
    if (rows_.size() >= 4 * half_) Prune();
  }

  Table Finish() && {
    Prune();
    std::ranges::move(rows_, std::back_inserter(kept_));
    std::ranges::sort(kept_, {}, &v1::Evaluation::id);
    int constraints = 0;
    int equalities = 0;
    for (const v1::Evaluation& row : kept_) {
      constraints = std::max(constraints, row.constraints_size());
      equalities = std::max(equalities, row.equalities_size());
    }
    Table table;
    for (const v1::Evaluation& row : kept_) {
      table.ids.push_back(row.id());
      AppendRow(AsSpan(row.x()), row.x_size(), table.points);
      if (row.fvals().empty()) table.values.push_back(row.fval());
      AppendRow(AsSpan(row.fvals()), row.fvals_size(), table.values);
      AppendRow(AsSpan(row.constraints()), constraints, table.constraints);
      AppendRow(AsSpan(row.equalities()), equalities, table.equalities);
    }
    return table;
  }

 private:
  // Smaller is better: the violation, then the value.
  std::pair<double, double> Rank(const v1::Evaluation& row) const {
    double violation = 0;
    for (const double c : row.constraints()) violation += std::max(c, 0.0);
    for (const double e : row.equalities()) {
      violation += std::max(
          std::abs(e) - plan_.options.equality_tolerance.value_or(0), 0.0);
    }
    if (std::isnan(violation) || std::isnan(row.fval())) {
      return {core::kInfinity, core::kInfinity};
    }
    const auto& objectives = plan_.problem.objectives;
    const bool maximize =
        objectives.empty() ? plan_.options.maximize : objectives[0].maximize;
    return {violation, maximize ? -row.fval() : row.fval()};
  }

  void Prune() {
    if (rows_.size() <= 2 * half_) return;
    const auto latest = rows_.end() - half_;
    std::ranges::stable_sort(
        rows_.begin(), latest, {},
        [this](const v1::Evaluation& row) { return Rank(row); });
    rows_.erase(rows_.begin() + half_, latest);
  }

  const Plan& plan_;
  const size_t half_;
  std::vector<v1::Evaluation> rows_;
  std::vector<v1::Evaluation> kept_;
};

absl::Status SelectFromJournal(const Plan& plan, const records::Front& front,
                               int64_t front_age, const LogReader& read,
                               Selection& selection) {
  const absl::flat_hash_set<int64_t> on_front(front.ids().begin(),
                                              front.ids().end());
  const bool has_front = !plan.problem.objectives.empty();
  return ScanJournal(
      read, 0, 0,
      [&](int64_t key, const records::Entry& entry) -> absl::StatusOr<bool> {
        VOLERY_ASSIGN_OR_RETURN(
            const EntryRows rows,
            EntryRows::Of(key, entry, plan.definition.problem()));
        for (int i = 0; i < entry.ids_size(); ++i) {
          selection.Add(rows.Get(i),
                        has_front && (key >= front_age ||
                                      on_front.contains(entry.ids(i))));
        }
        return true;
      });
}

void SelectFromFront(const records::Front& front, Selection& selection) {
  const int rows = front.ids_size();
  for (int i = 0; i < rows; ++i) {
    v1::Evaluation evaluation;
    evaluation.set_id(front.ids(i));
    Append(Row(front.points(), rows, i), evaluation.mutable_x());
    SetValues(Row(front.fvals(), rows, i), evaluation);
    selection.Add(std::move(evaluation), /*may_be_on_front=*/true);
  }
}

core::Result BestOf(const records::Standing& standing) {
  core::Result best;
  best.x.assign(standing.x().begin(), standing.x().end());
  best.fval = standing.fval();
  best.violation = standing.violation();
  best.feasible = !best.x.empty() && best.violation == 0;
  best.iterations = standing.iterations();
  best.funccount = standing.funccount();
  return best;
}

}  // namespace

absl::StatusOr<std::unique_ptr<core::ResumableSolver>> InheritSolver(
    const Plan& plan, const records::Standing& standing,
    std::span<const double> best_points, int64_t front_age,
    const LogReader& read) {
  core::Inheritance inheritance{.next_id = standing.next_id(),
                                .best = BestOf(standing)};
  std::vector<double>& points = inheritance.points;
  points = inheritance.best.x;
  points.insert(points.end(), best_points.begin(), best_points.end());

  VOLERY_ASSIGN_OR_RETURN(const records::Front front,
                          ReadFront(read, plan.definition.problem()));
  Selection selection(plan);
  if (plan.definition.options().history() != v1::HISTORY_SUMMARY) {
    VOLERY_RETURN_IF_ERROR(
        SelectFromJournal(plan, front, front_age, read, selection));
  } else if (plan.problem.constrained) {
    // The front has no constraints with it, so its points are evaluated again.
    points.insert(points.end(), front.points().begin(), front.points().end());
  } else {
    SelectFromFront(front, selection);
  }
  const Table table = std::move(selection).Finish();
  inheritance.history = {table.points, table.values, table.constraints,
                         table.equalities};
  inheritance.history_ids = table.ids;
  auto solver =
      core::ResumableSolver::Inherit(plan.problem, plan.options, inheritance);
  if (!solver.ok()) return absl::DataLossError(solver.status().message());
  return solver;
}

}  // namespace volery::server
