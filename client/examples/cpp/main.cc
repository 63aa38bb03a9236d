// Minimizes Rosenbrock's function with the client library, on the server that
// VOLERY_SERVER names or on a private one. Takes an optional session id.

#include <cstdio>
#include <iostream>
#include <span>

#include "volery/client.h"

namespace {

double Rosenbrock(std::span<const double> x) {
  double sum = 0;
  for (size_t i = 1; i < x.size(); ++i) {
    const double a = x[i] - x[i - 1] * x[i - 1];
    const double b = 1 - x[i - 1];
    sum += 100 * a * a + b * b;
  }
  return sum;
}

}  // namespace

int main(int argc, char** argv) {
  volery::v1::Options options;
  options.set_seed(1);
  const absl::StatusOr<volery::v1::Result> result =
      volery::Minimize(Rosenbrock, volery::Box(4, {-5}, {5}), options,
                       {.session = argc > 1 ? argv[1] : ""});
  if (!result.ok()) {
    std::cerr << result.status() << '\n';
    return 1;
  }
  std::printf("x =");
  for (double value : result->x()) std::printf(" %.17g", value);
  std::printf("\nfval = %.17g\n", result->fval());
  std::cout << "funccount = " << result->funccount() << '\n';
}
