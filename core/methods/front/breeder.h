// Makes new points from the members of a front.

#ifndef VOLERY_CORE_METHODS_FRONT_BREEDER_H_
#define VOLERY_CORE_METHODS_FRONT_BREEDER_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/methods/front/ray_population.h"
#include "core/methods/member.h"
#include "core/support/archive.h"

namespace volery::core::portfolio {

class Breeder {
 public:
  enum Move : int {
    kLine,        // Along the line through two neighbors on the front.
    kCross,       // Some variables from a mate.
    kAxis,        // A step in one or a few variables.
    kBall,        // A step in all variables.
    kDifference,  // By the difference between two other members.
    kExtend,      // From an end of the front, outward or along one axis.
    kMoves,
  };

  // How a point was made, for Learn.
  struct Birth {
    int32_t ray;
    double log_scale;
  };

  // Both must outlive the breeder.
  Breeder(Context& context, const RayPopulation& population);

  // Writes legal coordinates. Parents come from the first `rays` rays, so fewer
  // make the search greedier. The population must have a member.
  Birth Breed(Move move, size_t rays, std::span<double> x);
  void Learn(Move move, const Birth& birth, double gain);

  void Transfer(Archive& archive);

 private:
  // The length of a move's steps follows those that gained most.
  struct Stride {
    double log_scale = 0;
    double usual_gain = 0;
  };

  void Apply(Move move, size_t ray, size_t rays, double scale,
             std::span<double> x);
  size_t ChooseRay(size_t rays);
  std::span<const double> Neighbor(size_t ray, size_t rays, size_t draws);
  std::span<const double> Recent();
  void Shift(std::span<const double> from, std::span<const double> to,
             double share, std::span<double> x);
  void RedrawAxis(std::span<const double> inner, std::span<double> x);
  void Cross(std::span<const double> mate, std::span<double> x);
  void StepAlongAxis(double scale, std::span<double> x);
  void StepInBall(double scale, std::span<double> x);

  const Domain& domain_;
  Random& random_;
  const RayPopulation& population_;
  std::array<Stride, kMoves> strides_;
  // For each ray, what the children of its owner have gained of late.
  std::array<double, RayPopulation::kRays> yields_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_FRONT_BREEDER_H_
