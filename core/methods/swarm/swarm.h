// A particle swarm: a rule, a topology and walls around one set of particles.

#ifndef VOLERY_CORE_METHODS_SWARM_SWARM_H_
#define VOLERY_CORE_METHODS_SWARM_SWARM_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "core/method.h"
#include "core/methods/swarm/dead_ends.h"
#include "core/methods/swarm/neighborhood.h"
#include "core/methods/swarm/particles.h"
#include "core/methods/swarm/rule.h"
#include "core/methods/swarm/slack.h"
#include "core/methods/swarm/walls.h"
#include "core/space/encoding.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// A tag is a particle. One moves as soon as it has a value, unless that cost no
// evaluation: then it rests until the iteration ends, since it would otherwise
// use up iterations by itself while the others wait. No step allocates.
class Swarm final : public Method {
 public:
  // `problem` must outlive the swarm.
  Swarm(std::string_view name, const Problem& problem, const Options& resolved);
  Swarm(const Swarm&) = delete;
  Swarm& operator=(const Swarm&) = delete;

  std::string_view name() const override { return name_; }
  Proposal Propose(int most) override;
  void Observe(const Observation& observation) override;
  void EndIteration() override;
  void Transfer(Archive& archive) override;

  std::span<const double> rows() const override {
    return encoding_.is_identity() ? particles_.x : points_;
  }
  // With the boundary rule `fly`, the particles that are out of bounds.
  std::span<const uint8_t> skipped() const override { return outside_; }
  bool wandering() const override { return slack_.active(); }
  bool EscapeDeadEnd() override { return dead_ends_ && dead_ends_->Escape(); }
  // The personal bests that have values.
  std::vector<double> BestPoints(int64_t max_rows) const override;

 private:
  // Takes a score for the current point of each of `particles`.
  void Record(Indices particles, std::span<const Score> scores);
  // Lets the best foreign points replace the worst personal bests.
  void Adopt(const Observation& observation);
  void SetPending(Indices particles, uint8_t flag);
  void Adapt();
  void Move(Indices movers);
  void CreateParticle(int32_t particle, const Options& resolved);
  // Starts or shrinks the slack, and ranks the personal bests anew.
  void TightenSlack();
  void MoveBits(int32_t mover, int32_t guide);
  void MoveCategories(int32_t mover, int32_t guide);
  // Applies the boundary rule and decodes the point.
  void Land(int32_t mover);
  bool IsSound() const;

  const Problem& problem_;
  const std::string_view name_;
  const Encoding encoding_;
  const Walls walls_;
  const Weights bit_weights_;
  Particles particles_;
  std::unique_ptr<Neighborhood> neighborhood_;
  std::unique_ptr<Rule> rule_;
  std::optional<DeadEnds> dead_ends_;

  AlignedVector<double> points_;  // Empty if positions are points.
  std::vector<uint8_t> outside_;
  // The swarm's best when the last iteration ended, if one has.
  Score last_best_;
  bool has_iterated_ = false;

  Slack slack_;
  bool has_equalities_ = false;
  // Of each personal best, with nothing forgiven. Empty without constraints.
  std::vector<double> violations_;
  // By column, the most that a random first velocity can be.
  std::vector<double> first_speeds_;

  bool has_started_ = false;  // The first positions have been proposed.
  std::vector<uint8_t> pending_;
  std::vector<int32_t> ready_;  // To move at the next proposal, or else rest.
  std::vector<int32_t> movers_;

  std::vector<int32_t> everyone_;
  std::vector<int32_t> scratch_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SWARM_SWARM_H_
