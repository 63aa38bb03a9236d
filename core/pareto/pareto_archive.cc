#include "core/pareto/pareto_archive.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/pareto/dominance.h"
#include "core/pareto/dominance_tree.h"
#include "core/support/archive.h"

namespace volery::core {
namespace {

bool HasNan(Values values) {
  return std::ranges::any_of(values, [](double v) { return std::isnan(v); });
}

}  // namespace

ParetoArchive::ParetoArchive(size_t dimensions, size_t objectives,
                             Values reference)
    : dimensions_(dimensions),
      objectives_(objectives),
      tree_(objectives),
      meter_(objectives, reference) {}

bool ParetoArchive::Insert(int64_t id, std::span<const double> point,
                           Values values, double violation) {
  if (HasNan(values) || violation > violation_) return false;
  if (violation < violation_) Clear();
  violation_ = violation;
  const bool joins = !tree_.Dominates(values) && Admit(id, point, values);
  if (violation == 0) meter_.Add(values, !joins);
  return joins;
}

bool ParetoArchive::Admit(int64_t id, std::span<const double> point,
                          Values values) {
  const size_t before = members_.size();
  Member& member = members_.try_emplace(members_.end(), id)->second;
  if (members_.size() == before) return false;
  member.point.assign(point.begin(), point.end());
  member.values.assign(values.begin(), values.end());
  removed_.clear();
  tree_.RemoveDominated(values, removed_);
  for (const int64_t dominated : removed_) members_.erase(dominated);
  tree_.Insert(id, values);
  if (ComesFirst(id, values)) {
    first_id_ = id;
    first_values_ = member.values;
  }
  return true;
}

bool ParetoArchive::ComesFirst(int64_t id, Values values) const {
  if (first_values_.empty()) return true;
  if (std::ranges::equal(values, first_values_)) return id < first_id_;
  return std::ranges::lexicographical_compare(values, first_values_);
}

void ParetoArchive::Clear() {
  members_.clear();
  first_values_.clear();
  tree_ = DominanceTree(objectives_);
}

void ParetoArchive::Transfer(Archive& archive) {
  std::vector<int64_t> ids;
  std::vector<double> points;
  std::vector<double> values;
  for (const auto& [id, member] : members_) {
    ids.push_back(id);
    points.insert(points.end(), member.point.begin(), member.point.end());
    values.insert(values.end(), member.values.begin(), member.values.end());
  }
  archive(violation_, ids, points, values);
  meter_.Transfer(archive);
  if (!archive.loading() ||
      !archive.Require(violation_ >= 0 && !HasNan(values) &&
                       points.size() == ids.size() * dimensions_ &&
                       values.size() == ids.size() * objectives_)) {
    return;
  }
  Clear();
  for (size_t i = 0; i < ids.size(); ++i) {
    Admit(ids[i], std::span(points).subspan(i * dimensions_, dimensions_),
          std::span(values).subspan(i * objectives_, objectives_));
  }
  archive.Require(members_.size() == ids.size());
}

}  // namespace volery::core
