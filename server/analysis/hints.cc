#include "server/analysis/hints.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "proto/format/point.h"

namespace volery::server::analysis {
namespace {

using Rows = std::vector<const Row*>;

constexpr size_t kMinRows = 15;
constexpr size_t kMinLeaders = 4;
constexpr size_t kMaxLeaders = 20;
constexpr size_t kMaxBoundHints = 4;
// As shares of a range: how near a bound the best point must be, and three in
// four of the leaders.
constexpr double kBestGap = 0.05;
constexpr double kLeadersGap = 0.15;

Rows Candidates(std::span<const Row> rows) {
  Rows candidates;
  for (const Row& row : rows) {
    const auto finite = [](double value) { return std::isfinite(value); };
    if (row.state == Row::State::kComplete &&
        std::ranges::all_of(row.values, finite)) {
      candidates.push_back(&row);
    }
  }
  return candidates;
}

// The best tenth, best first, with no point twice.
Rows Leaders(const Space& space, Rows rows, int objective) {
  std::ranges::stable_sort(rows, {}, [&](const Row* row) {
    return space.objectives()[objective].Loss(row->values[objective]);
  });
  const size_t count = std::clamp(rows.size() / 10, kMinLeaders, kMaxLeaders);
  Rows leaders;
  for (const Row* row : rows) {
    const auto same = [&](const Row* other) {
      return std::ranges::equal(row->x, other->x, [](double a, double b) {
        return a == b || (std::isnan(a) && std::isnan(b));
      });
    };
    if (std::ranges::none_of(leaders, same)) leaders.push_back(row);
    if (leaders.size() == count) break;
  }
  return leaders;
}

// Whether the leaders press on `bound`, which is the variable's first or last
// value. A tight crowd near it has found an optimum inside, and does not.
bool Presses(const Variable& variable, int index, const Rows& leaders,
             double bound) {
  const bool boxed =
      std::isfinite(variable.lower) && std::isfinite(variable.upper);
  std::vector<double> gaps;
  for (const Row* row : leaders) {
    const double value = row->x[index];
    if (std::isnan(value)) continue;
    gaps.push_back(boxed
                       ? std::abs(variable.Share(value) - variable.Share(bound))
                       : value != bound);
  }
  if (std::isnan(leaders[0]->x[index]) || gaps.size() < kMinLeaders ||
      gaps[0] > kBestGap) {
    return false;
  }
  const double best = gaps[0];
  std::ranges::sort(gaps);
  const double usual = gaps[(3 * gaps.size() - 1) / 4];
  const double nearest = std::min(best, gaps[gaps.size() / 4]);
  return usual <= kLeadersGap && nearest <= usual / 2 + 1e-9;
}

// With only a few values, the best is at one end as often as not.
bool HasRange(const Variable& variable) {
  return variable.choices.empty() &&
         variable.upper - variable.lower > 2.5 * variable.step;
}

std::string BoundText(const Variable& variable, double bound) {
  return variable.whole ? absl::StrCat(std::llround(bound))
                        : format::NumberText(bound);
}

std::vector<double> Losses(const Space& space, const Rows& rows,
                           int objective) {
  std::vector<double> losses;
  for (const Row* row : rows) {
    losses.push_back(
        space.objectives()[objective].Loss(row->values[objective]));
  }
  return losses;
}

// For each objective, the least gain worth a mention: a part of the way from a
// usual early value to the best, or of a single objective's best itself.
std::vector<double> NotableGains(const Space& space, const Rows& rows) {
  std::vector<double> gains;
  for (int i = 0; i < space.objectives().size(); ++i) {
    std::vector<double> losses = Losses(space, rows, i);
    const double best = std::ranges::min(losses);
    losses.resize(std::clamp<size_t>(losses.size() / 4, 1, 100));
    std::ranges::sort(losses);
    const double way = losses[losses.size() / 2] - best;
    gains.push_back(space.objectives().size() > 1
                        ? 0.02 * way
                        : std::min(0.002 * way, 0.01 * std::abs(best)));
  }
  return gains;
}

// Whether a late row is notably better than each early one on some objective.
bool Advanced(const Space& space, const Rows& early, const Rows& late) {
  Rows all = early;
  all.insert(all.end(), late.begin(), late.end());
  const std::vector<double> gains = NotableGains(space, all);
  const auto beats = [&](const Row* row, const Row* other) {
    for (int i = 0; i < gains.size(); ++i) {
      const double gain = other->values[i] - row->values[i];
      if (space.objectives()[i].Loss(gain) > gains[i]) return true;
    }
    return false;
  };
  return std::ranges::any_of(late, [&](const Row* row) {
    return std::ranges::all_of(
        early, [&](const Row* other) { return beats(row, other); });
  });
}

bool EndedOnLimit(const v1::Session& session) {
  const int flag = session.result().exitflag();
  return session.has_result() && (flag == 0 || flag == -5);
}

}  // namespace

std::vector<std::string> BoundHints(const Space& space,
                                    std::span<const Row> rows, int objective,
                                    std::span<const double> importances) {
  const Rows candidates = Candidates(rows);
  if (candidates.size() < kMinRows) return {};
  const Rows leaders = Leaders(space, candidates, objective);
  const std::string whose =
      space.objectives().size() == 1
          ? ""
          : absl::StrCat(" for ", space.objectives()[objective].name);
  std::vector<std::string> hints;
  for (int i = 0; i < space.variables().size(); ++i) {
    const Variable& variable = space.variables()[i];
    const bool idle =
        !importances.empty() && importances[i] < 0.05 / importances.size();
    if (idle || !HasRange(variable)) continue;
    for (const bool upper : {false, true}) {
      const double bound = upper ? variable.upper : variable.lower;
      const double end = upper && variable.step > 0 ? variable.At(1) : bound;
      if (std::isinf(bound) || !Presses(variable, i, leaders, end)) continue;
      hints.push_back(absl::StrCat(
          "The best points", whose, " press on the ", upper ? "upper" : "lower",
          " bound of ", variable.name, ", ", BoundText(variable, bound),
          ". If it can be moved, search a wider range."));
    }
  }
  if (const size_t count = hints.size(); count > kMaxBoundHints + 1) {
    hints.resize(kMaxBoundHints);
    hints.push_back(absl::StrCat("They press on ", count - kMaxBoundHints,
                                 " more bounds."));
  }
  return hints;
}

std::optional<std::string> ImprovementHint(const v1::Session& session,
                                           const Space& space,
                                           std::span<const Row> rows) {
  // With noise, a late record is most likely luck.
  if (!EndedOnLimit(session) || session.options().noisy() ||
      rows.size() < kMinRows) {
    return std::nullopt;
  }
  const int64_t first_late =
      rows.back().id + 1 - (rows.back().id + 1 - rows.front().id) / 5;
  Rows early;
  Rows late;
  for (const Row* row : Candidates(rows)) {
    (row->id >= first_late && !row->known ? late : early).push_back(row);
  }
  if (early.empty() || !Advanced(space, early, late)) return std::nullopt;
  const auto best = [&](const Rows& part) {
    return space.objectives()[0].Loss(std::ranges::min(Losses(space, part, 0)));
  };
  return absl::StrCat(
      "The run was still improving at its end: in its last fifth, ",
      space.objectives().size() > 1
          ? "the front advanced"
          : absl::StrCat("the best value went from ", best(early), " to ",
                         best(late)),
      ". Extending it may pay.");
}

}  // namespace volery::server::analysis
