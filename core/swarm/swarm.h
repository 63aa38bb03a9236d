// A particle swarm: a rule, a topology and walls around one set of particles.

#ifndef VOLERY_CORE_SWARM_SWARM_H_
#define VOLERY_CORE_SWARM_SWARM_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "core/space/encoding.h"
#include "core/stage.h"
#include "core/swarm/neighborhood.h"
#include "core/swarm/particles.h"
#include "core/swarm/rule.h"
#include "core/swarm/slack.h"
#include "core/swarm/walls.h"
#include "volery/core/options.h"
#include "volery/core/problem.h"

namespace volery::core {

// As a Stage it updates synchronously. Record, Adapt and Move are the steps of
// Observe, for a caller that moves particles one by one. None allocates.
class Swarm final : public Stage {
 public:
  // `problem` must outlive the swarm. The rows of `initial_swarm_matrix` must
  // be legal points.
  Swarm(const Problem& problem, const Options& resolved);
  Swarm(const Swarm&) = delete;
  Swarm& operator=(const Swarm&) = delete;

  std::string_view name() const override { return name_; }
  // One row for each particle, also for those that are outside().
  std::span<const double> round() const override {
    return encoding_.is_identity() ? particles_.x : points_;
  }
  void Observe(const Outcomes& outcomes) override;
  void Transfer(Archive& archive) override;

  // With the boundary rule `fly`, flags for the particles that are out of
  // bounds and must not be evaluated; otherwise empty. The span stays valid.
  std::span<const uint8_t> outside() const { return outside_; }

  // Takes a score for the current point of each of `particles`.
  void Record(Indices particles, std::span<const Score> scores);
  // Says that the problem has equalities, which only values reveal.
  void ExpectEqualities() { has_equalities_ = true; }
  // Whether its ranking forgives some violation, so that a lull in the best
  // feasible value is no sign of convergence.
  bool forgiving() const { return slack_.active(); }
  // Ends an iteration.
  void Adapt();
  void Move(Indices movers);

  // Up to `max_rows` personal bests that have values, best first.
  std::vector<double> BestPoints(int64_t max_rows) const;

 private:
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

  std::vector<int32_t> everyone_;
  std::vector<int32_t> scratch_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_SWARM_SWARM_H_
