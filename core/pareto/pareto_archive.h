// The exact Pareto front of all evaluations of a run, and its hypervolume.

#ifndef VOLERY_CORE_PARETO_PARETO_ARCHIVE_H_
#define VOLERY_CORE_PARETO_PARETO_ARCHIVE_H_

#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <vector>

#include "core/pareto/dominance.h"
#include "core/pareto/dominance_tree.h"
#include "core/pareto/hypervolume_meter.h"
#include "core/support/archive.h"

namespace volery::core {

// Holds the evaluations that no other dominates, among those with the least
// violation. Equal values do not dominate each other, so the members do not
// depend on the order of insertion. Every objective is minimized.
class ParetoArchive {
 public:
  struct Member {
    std::vector<double> point;
    std::vector<double> values;
  };

  // `reference` is finite and has a value for each objective, or is empty for
  // HypervolumeMeter to choose.
  ParetoArchive(size_t dimensions, size_t objectives, Values reference = {});

  // Returns whether the evaluation joined the front. One with a NaN value never
  // does. Each id may be inserted once.
  bool Insert(int64_t id, std::span<const double> point, Values values,
              double violation = 0);

  // By id.
  const std::map<int64_t, Member>& members() const { return members_; }
  size_t size() const { return members_.size(); }
  // That of every member.
  double violation() const { return violation_; }
  // The member that is best on the first objective; ties go to the next
  // objective, and at last to the lowest id. Only if there are members.
  int64_t first_id() const { return first_id_; }

  // Brings the two below up to date; call it at the end of an iteration. The
  // order of the insertions between two calls does not change a bit of them.
  void Measure() { meter_.Update(tree_); }
  // Of the feasible evaluations with finite values.
  double hypervolume() const { return meter_.volume(); }
  Values reference() const { return meter_.reference(); }

  // After a failed load, the archive must be discarded.
  void Transfer(Archive& archive);

 private:
  bool Admit(int64_t id, std::span<const double> point, Values values);
  bool ComesFirst(int64_t id, Values values) const;
  void Clear();

  size_t dimensions_;
  size_t objectives_;
  double violation_ = std::numeric_limits<double>::infinity();
  std::map<int64_t, Member> members_;
  int64_t first_id_ = 0;
  std::vector<double> first_values_;
  DominanceTree tree_;
  HypervolumeMeter meter_;
  std::vector<int64_t> removed_;  // Scratch.
};

}  // namespace volery::core

#endif  // VOLERY_CORE_PARETO_PARETO_ARCHIVE_H_
