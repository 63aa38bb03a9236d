// The built-in test functions.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_FUNCTIONS_H_
#define VOLERY_CLIENT_CLI_EVALUATION_FUNCTIONS_H_

#include <span>
#include <string>
#include <vector>

namespace volery::cli {

// Each takes any number of variables, and its least value is 0.
struct TestFunction {
  const char* name;
  double (*evaluate)(std::span<const double> x);
  // The customary box is [-bound, bound].
  double bound;
};

std::span<const TestFunction> TestFunctions();
std::vector<std::string> TestFunctionNames();

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_FUNCTIONS_H_
