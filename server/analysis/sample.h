// A bounded part of a history of any length.

#ifndef VOLERY_SERVER_ANALYSIS_SAMPLE_H_
#define VOLERY_SERVER_ANALYSIS_SAMPLE_H_

#include <cstddef>
#include <span>
#include <vector>

#include "server/analysis/row.h"
#include "server/analysis/space.h"
#include "volery/v1/session.pb.h"

namespace volery::server::analysis {

// Holds every evaluation while they fit. Beyond that it holds the best on each
// objective, the best of each stretch of ids, the first, the latest, the latest
// failures, and an even scattering of all. What it holds depends neither on the
// order of the evaluations nor on their being added more than once.
class Sample {
 public:
  explicit Sample(const v1::Session& session);

  void Add(const v1::Evaluation& evaluation);

  // In order of id. Valid until the next Add.
  std::span<const Row> Rows();

  const Space& space() const { return space_; }
  // 5,000, or fewer for more than 50 variables.
  size_t capacity() const { return capacity_; }

 private:
  void Tidy();
  void Thin();

  const Space space_;
  const v1::Options options_;
  const size_t capacity_;
  std::vector<Row> rows_;
  bool tidy_ = true;
  bool overflowed_ = false;
};

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_SAMPLE_H_
