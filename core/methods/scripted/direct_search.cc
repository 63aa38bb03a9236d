#include "core/methods/scripted/direct_search.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

namespace volery::core {
namespace {

struct Vertex {
  std::vector<double> x;  // The free variables only.
  Score score;
};

bool IsBetterVertex(const Vertex& a, const Vertex& b) {
  return IsBetter(a.score, b.score);
}

class Simplex {
 public:
  // Evaluates the start and one vertex along each axis.
  Simplex(Evaluator& evaluator, const Subspace& subspace)
      : evaluator_(evaluator), subspace_(subspace) {
    std::vector<double> start(subspace.size());
    for (size_t axis = 0; axis < subspace.size(); ++axis) {
      start[axis] = subspace.start()[subspace.variable(axis)];
    }
    vertices_.assign(start.size() + 1, {start, {}});
    for (size_t axis = 0; axis < start.size(); ++axis) {
      vertices_[axis + 1].x[axis] =
          start[axis] == 0 ? 0.00025 : 1.05 * start[axis];
    }
    EvaluateFrom(0);
  }

  bool all_failed() const { return best().score.failed(); }

  bool IsWithin(double step_tolerance, double function_tolerance) const {
    const double spread = worst().score.value - best().score.value;
    if (!(spread <= function_tolerance)) return false;
    return std::all_of(vertices_.rbegin(), vertices_.rend(), [&](auto& vertex) {
      return std::ranges::equal(vertex.x, best().x, [&](double a, double b) {
        return std::abs(a - b) <= step_tolerance;
      });
    });
  }

  void Step() {
    Vertex reflected = Try(1);
    if (IsBetterVertex(reflected, best())) {
      Vertex expanded = Try(2);
      return ReplaceWorst(std::move(
          IsBetterVertex(expanded, reflected) ? expanded : reflected));
    }
    if (IsBetterVertex(reflected, vertices_[vertices_.size() - 2])) {
      return ReplaceWorst(std::move(reflected));
    }
    const bool outside = IsBetterVertex(reflected, worst());
    Vertex contracted = Try(outside ? 0.5 : -0.5);
    if (outside ? !IsBetterVertex(reflected, contracted)
                : IsBetterVertex(contracted, worst())) {
      return ReplaceWorst(std::move(contracted));
    }
    Shrink();
  }

 private:
  const Vertex& best() const { return vertices_.front(); }
  const Vertex& worst() const { return vertices_.back(); }

  void AppendPoint(const Vertex& vertex, std::vector<double>& points) const {
    const size_t row = points.size();
    points.insert(points.end(), subspace_.start().begin(),
                  subspace_.start().end());
    for (size_t axis = 0; axis < subspace_.size(); ++axis) {
      points[row + subspace_.variable(axis)] = vertex.x[axis];
    }
  }

  // Evaluates the point that lies `reach` times as far beyond the centroid of
  // the other vertices as the worst lies before it.
  Vertex Try(double reach) {
    Vertex vertex = worst();
    for (size_t axis = 0; axis < sum_.size(); ++axis) {
      const double centroid = (sum_[axis] - vertex.x[axis]) / sum_.size();
      vertex.x[axis] = centroid + reach * (centroid - vertex.x[axis]);
    }
    std::vector<double> point;
    AppendPoint(vertex, point);
    vertex.score = evaluator_.Evaluate(point).score;
    return vertex;
  }

  void ReplaceWorst(Vertex vertex) {
    for (size_t axis = 0; axis < sum_.size(); ++axis) {
      sum_[axis] += vertex.x[axis] - worst().x[axis];
    }
    vertices_.pop_back();
    const auto place = std::upper_bound(vertices_.begin(), vertices_.end(),
                                        vertex, IsBetterVertex);
    vertices_.insert(place, std::move(vertex));
    if (++updates_ > sum_.size()) Sum();
  }

  void Shrink() {
    for (Vertex& vertex : vertices_) {
      for (size_t axis = 0; axis < sum_.size(); ++axis) {
        vertex.x[axis] = best().x[axis] + (vertex.x[axis] - best().x[axis]) / 2;
      }
    }
    EvaluateFrom(1);
  }

  void EvaluateFrom(size_t first) {
    const std::span<Vertex> batch = std::span(vertices_).subspan(first);
    std::vector<double> points;
    for (const Vertex& vertex : batch) AppendPoint(vertex, points);
    const std::vector<Sample> samples =
        evaluator_.EvaluateAll(points, batch.size());
    for (size_t i = 0; i < batch.size(); ++i) batch[i].score = samples[i].score;
    std::stable_sort(vertices_.begin(), vertices_.end(), IsBetterVertex);
    Sum();
  }

  // A running sum keeps a step linear in the number of variables. It is taken
  // afresh now and then, before rounding errors add up.
  void Sum() {
    updates_ = 0;
    sum_.assign(subspace_.size(), 0);
    for (const Vertex& vertex : vertices_) {
      for (size_t axis = 0; axis < sum_.size(); ++axis) {
        sum_[axis] += vertex.x[axis];
      }
    }
  }

  Evaluator& evaluator_;
  const Subspace& subspace_;
  std::vector<Vertex> vertices_;  // Best first.
  std::vector<double> sum_;
  size_t updates_ = 0;
};

// The points a step away along each axis, cut to the bounds.
std::vector<Move> Poll(const Subspace& subspace, std::span<const double> point,
                       double step) {
  std::vector<Move> moves;
  for (double shift : {step, -step}) {
    for (size_t axis = 0; axis < subspace.size(); ++axis) {
      const size_t variable = subspace.variable(axis);
      const double coordinate = subspace.Coordinate(axis, point[variable]);
      const double value = subspace.Value(axis, coordinate + shift);
      if (value != point[variable]) moves.push_back({variable, value});
    }
  }
  return moves;
}

}  // namespace

void RunNelderMead(Evaluator& evaluator, const Subspace& subspace,
                   double step_tolerance, double function_tolerance) {
  // The first simplex counts as an iteration.
  evaluator.BeginIteration();
  Simplex simplex(evaluator, subspace);
  if (simplex.all_failed()) {
    return evaluator.End(-3, "No point of the first simplex has a value.");
  }
  while (!simplex.IsWithin(step_tolerance, function_tolerance)) {
    if (!evaluator.BeginIteration()) return;
    simplex.Step();
  }
  evaluator.End(1,
                "The simplex is within step_tolerance, and its values within "
                "function_tolerance.");
}

void RunCompassSearch(Evaluator& evaluator, const Subspace& subspace,
                      double initial_mesh_size, double mesh_tolerance) {
  std::vector<double> point(subspace.start().begin(), subspace.start().end());
  Score score = evaluator.Evaluate(point).score;
  for (double mesh = initial_mesh_size; mesh >= mesh_tolerance;) {
    if (!evaluator.BeginIteration()) return;
    const std::vector<Move> moves = Poll(subspace, point, mesh);
    if (moves.empty() && mesh < initial_mesh_size * 0x1p-60) break;
    const std::vector<Sample> samples = evaluator.Probe(point, moves);
    const auto best =
        std::ranges::min_element(samples, IsBetter, &Sample::score);
    if (best != samples.end() && IsBetter(best->score, score)) {
      const Move& move = moves[best - samples.begin()];
      point[move.variable] = move.value;
      score = best->score;
      mesh = std::min(2 * mesh, std::numeric_limits<double>::max());
    } else {
      mesh /= 2;
    }
  }
  if (score.failed()) {
    evaluator.End(-3, "No point that was polled has a value.");
  } else if (score.violation > 0) {
    evaluator.End(-2, "No feasible point was found.");
  } else {
    evaluator.End(1, "The mesh size is below mesh_tolerance.");
  }
}

}  // namespace volery::core
