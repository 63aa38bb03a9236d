#include <cstdio>

#include "volery/client.h"

int main() {
  volery::v1::Options options;
  options.set_seed(1);
  const auto result = volery::Minimize(
      [](std::span<const double> x) {
        return (x[0] - 1) * (x[0] - 1) + (x[1] - 3) * (x[1] - 3);
      },
      volery::Box(2, {-5}, {5}), options);
  std::printf("[%.17g, %.17g]\n", result.value().x(0), result.value().x(1));
}
