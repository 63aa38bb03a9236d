#include "client/cli/evaluation/functions.h"

#include <cmath>
#include <numbers>

namespace volery::cli {
namespace {

using Point = std::span<const double>;

constexpr double kTwoPi = 2 * std::numbers::pi;

double Square(double x) { return x * x; }

double Sphere(Point x) {
  double sum = 0;
  for (const double value : x) sum += Square(value);
  return sum;
}

double Rosenbrock(Point x) {
  double sum = 0;
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    sum += 100 * Square(x[i + 1] - Square(x[i])) + Square(1 - x[i]);
  }
  return sum;
}

double Rastrigin(Point x) {
  double sum = 0;
  for (const double value : x) {
    sum += Square(value) + 10 * (1 - std::cos(kTwoPi * value));
  }
  return sum;
}

double Ackley(Point x) {
  double cosines = 0;
  for (const double value : x) cosines += std::cos(kTwoPi * value);
  return -20 * std::expm1(-0.2 * std::sqrt(Sphere(x) / x.size())) +
         (std::numbers::e - std::exp(cosines / x.size()));
}

double Griewank(Point x) {
  double product = 1;
  for (size_t i = 0; i < x.size(); ++i) {
    product *= std::cos(x[i] / std::sqrt(i + 1));
  }
  return Sphere(x) / 4000 + (1 - product);
}

double SchafferF6(Point x) {
  const double squares = Sphere(x);
  return 0.5 + (Square(std::sin(std::sqrt(squares))) - 0.5) /
                   Square(1 + 0.001 * squares);
}

constexpr TestFunction kFunctions[] = {
    {"sphere", Sphere, 5},          {"rosenbrock", Rosenbrock, 10},
    {"rastrigin", Rastrigin, 5.12}, {"ackley", Ackley, 32.768},
    {"griewank", Griewank, 600},    {"schaffer_f6", SchafferF6, 100},
};

}  // namespace

std::span<const TestFunction> TestFunctions() { return kFunctions; }

std::vector<std::string> TestFunctionNames() {
  std::vector<std::string> names;
  for (const TestFunction& function : kFunctions) {
    names.emplace_back(function.name);
  }
  return names;
}

}  // namespace volery::cli
