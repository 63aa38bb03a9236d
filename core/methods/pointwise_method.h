// A base for methods that make one point at a time in a domain's coordinates,
// and learn from each outcome as it comes.

#ifndef VOLERY_CORE_METHODS_POINTWISE_METHOD_H_
#define VOLERY_CORE_METHODS_POINTWISE_METHOD_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/algorithm.h"
#include "core/method.h"
#include "core/space/domain.h"
#include "core/support/archive.h"

namespace volery::core {

// Keeps the pending points, proposes the rows of `initial_swarm_matrix` first,
// and fills a round to a multiple of the parallelism.
class PointwiseMethod : public Method {
 public:
  Proposal Propose(int most) final;
  void Observe(const Observation& observation) final;
  void Transfer(Archive& archive) final;

 protected:
  // What a method wants to remember about a point until its outcome comes. It
  // may have been loaded from damaged bytes, so check it before use.
  struct Source {
    static constexpr int32_t kForeign = -1;  // Starting points too.

    int32_t maker = kForeign;
    int32_t index = 0;
    double scale = 0;
  };

  explicit PointwiseMethod(const Setting& setting);

  const Domain& domain() const { return domain_; }
  // The point that the objective would see.
  Vector Decode(std::span<const double> x) const;
  // Whether evaluating it would only repeat a cached point.
  bool IsRepeat(std::span<const double> x) const;
  std::vector<std::span<const double>> PendingPoints() const;

 private:
  // The most points of a round, before it is filled up.
  virtual int round_size() const = 0;
  // Precedes the calls of Make for one proposal. No load comes between them.
  virtual void BeginProposal() {}
  // Writes the legal coordinates of a new point, or returns false. Unless the
  // point is `needed`, a method may prefer to hear of the pending ones first.
  virtual bool Make(bool needed, std::span<double> x, Source& source) = 0;
  // Takes the outcome of one point, the method's own or not.
  virtual void Learn(std::span<const double> x, const Source& source,
                     const Outcomes& outcome) = 0;
  // Precedes Learn for a foreign point, which its coordinates may round.
  virtual void NoteForeign(std::span<const double> /*point*/,
                           const Score& /*score*/) {}
  virtual void TransferState(Archive& archive) = 0;

  std::span<double> Slot(size_t tag);
  bool AppendPoint(bool needed);
  void LearnForeign(std::span<const double> point, const Outcomes& outcome);

  const Domain domain_;
  const size_t width_;
  const size_t parallelism_;
  const Vector given_;
  const IsCached is_cached_;
  uint64_t given_proposed_ = 0;

  // By tag.
  std::vector<uint8_t> pending_;
  std::vector<Source> sources_;
  Vector coordinates_;
  size_t first_free_ = 0;  // No lower tag is free.

  std::vector<int32_t> tags_;
  Vector points_;
};

// Moves inactive axes to one place, so that they tell no two points apart.
void ClearInactive(const Domain& domain, std::span<double> x);

// Transfers a table whose rows have `width` finite numbers each.
void TransferRows(Archive& archive, size_t width, Vector& table);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_POINTWISE_METHOD_H_
