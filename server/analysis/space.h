// A session's variables and objectives, in one form however they were given.

#ifndef VOLERY_SERVER_ANALYSIS_SPACE_H_
#define VOLERY_SERVER_ANALYSIS_SPACE_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "volery/v1/session.pb.h"

namespace volery::server::analysis {

struct Variable {
  struct Condition {
    int parent;
    std::vector<double> values;
  };

  std::string name;
  // Infinite where there is no bound. For choices, the first and last index.
  double lower = 0;
  double upper = 0;
  bool log = false;
  bool whole = false;
  double step = 0;  // 0 for a continuous variable.
  // Those of a categorical or binary variable, as text.
  std::vector<std::string> choices;
  std::vector<Condition> when;

  // Where a value lies between finite bounds on the variable's own scale, from
  // 0 to 1.
  double Share(double value) const;
  // The legal value at a share. Even shares give each choice its equal part.
  double At(double share) const;
};

struct Objective {
  std::string name;
  bool maximize = false;

  // Turns a value into one of which less is better, and back.
  double Loss(double value) const { return maximize ? -value : value; }
};

class Space {
 public:
  // The server has validated the session's problem.
  explicit Space(const v1::Session& session);

  const std::vector<Variable>& variables() const { return variables_; }
  // At least one. A single objective is called "value".
  const std::vector<Objective>& objectives() const { return objectives_; }

  // The index of an objective. An empty name means the first.
  absl::StatusOr<int> FindObjective(std::string_view name) const;

  // Sets the inactive variables of a point to NaN. It agrees with
  // format::ActiveVariables, but is quick enough for millions of points.
  void MaskInactive(std::span<double> x) const;

 private:
  void OrderConditional(int index, std::vector<bool>& seen);

  std::vector<Variable> variables_;
  std::vector<Objective> objectives_;
  std::vector<int> conditional_;  // Each after those that it depends on.
};

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_SPACE_H_
