// Fuzzes files of starting points and of known results, in CSV and JSON. One is
// refused with a cause, or gives whole points that can be sent.

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "client/cli/files/initial_swarm.h"
#include "client/cli/files/known_results.h"
#include "client/cli/files/text_file.h"
#include "proto/format/point.h"
#include "tests/fuzz/cli/fuzzing.h"

namespace volery::cli {
namespace {

constexpr std::string_view kWords[] = {
    "x1,x2",
    "rate,kernel,depth,bias",
    "id,iteration,",
    ",fval",
    ",a,b",
    ",constraint1",
    ",failure",
    ",stopped,duration,reports,note",
    "\n1,2",
    "\n0.5,rbf,3,1",
    "\n0,0,",
    ",1:2 3:4",
    "0,5;",
    "1.234",
    "NaN",
    "#N/A",
    "grün",
    "\xFC",
    "\xA0",
    "\xFF\xFE",
    "\xEF\xBB\xBF",
    "\r\n",
    R"({"x":[1,2])",
    R"({"x":{"rate":0.5,"kernel":null,"bias":true})",
    R"(,"fval":)",
    R"(,"fvals":{"a":1,"b":2})",
    R"(,"constraints":[)",
    R"(,"attributes":{"n":)",
    R"(,"reports":[{"step":1,"value":)",
    R"(,"failure":"no")",
    "}\n"};

constexpr const char* kSpaces[] = {"nvars: 1\n", "nvars: 2\n", kMixedSpace};
constexpr const char* kKeys[] = {"", "constraints: 1", "objectives: [a, b]"};

template <typename Numbers>
void RequirePoints(const Numbers& numbers, size_t nvars) {
  Require(numbers.size() % nvars == 0, "points are whole");
  Require(
      std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); }),
      "points are finite");
}

void Fuzz(FuzzedDataProvider input) {
  const std::string space = input.PickValueInArray(kSpaces);
  const v1::Problem problem =
      JobOf(space + input.PickValueInArray(kKeys)).problem;
  const size_t nvars = format::VariableNames(problem).size();
  const auto text = DecodeText(
      Expand(input.ConsumeRemainingBytesAsString(), kWords), StrayBytes::kKeep);
  if (!text.ok()) return;

  const auto swarm = ParseInitialSwarm(*text, problem, /*max_rows=*/10);
  const auto results = ParseKnownResults(*text, problem);
  for (const absl::Status& status : {swarm.status(), results.status()}) {
    Require(status.ok() || absl::IsInvalidArgument(status),
            "a refusal is for bad input");
  }
  if (swarm.ok()) RequirePoints(*swarm, nvars);
  if (!results.ok()) return;
  RequirePoints(results->queued, nvars);
  for (const v1::Evaluation& known : results->known) {
    if (known.x().empty()) continue;
    RequirePoints(known.x(), nvars);
    Require(known.fvals_size() == problem.objectives_size(),
            "each objective has a value");
    Require(v1::Evaluation().ParseFromString(known.SerializeAsString()),
            "all text is UTF-8");
  }
}

}  // namespace
}  // namespace volery::cli

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  volery::cli::Fuzz(FuzzedDataProvider(data, size));
  return 0;
}
