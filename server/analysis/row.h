// An evaluation in brief, of a size that its worker cannot inflate.

#ifndef VOLERY_SERVER_ANALYSIS_ROW_H_
#define VOLERY_SERVER_ANALYSIS_ROW_H_

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "server/analysis/space.h"
#include "volery/v1/session.pb.h"

namespace volery::server::analysis {

struct Row {
  enum class State { kComplete, kInfeasible, kStopped, kFailed, kRunning };

  struct Report {
    double step;
    double value;
  };

  struct Attribute {
    std::string name;
    std::string text;
    double number = NAN;  // If it is one.
  };

  int64_t id = 0;
  State state = State::kComplete;
  bool known = false;
  std::vector<double> x;       // NaN where a variable is inactive.
  std::vector<double> values;  // One for each objective, or NaN.
  double start = NAN;          // In seconds since 1970.
  double duration = NAN;
  std::string worker;
  std::string failure;                // Its beginning.
  std::vector<Report> curve;          // Thinned, with the first and the last.
  std::vector<Attribute> attributes;  // The first few by name, cut short.

  bool has_values() const {
    return state == State::kComplete || state == State::kInfeasible;
  }
};

Row MakeRow(const Space& space, const v1::Options& options,
            const v1::Evaluation& evaluation);

// All of an evaluation's attributes, whole, by name.
std::vector<Row::Attribute> Attributes(const v1::Evaluation& evaluation);

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_ROW_H_
