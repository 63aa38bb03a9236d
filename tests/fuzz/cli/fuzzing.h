// What the fuzzers of the program's parsers share.

#ifndef VOLERY_TESTS_FUZZ_CLI_FUZZING_H_
#define VOLERY_TESTS_FUZZ_CLI_FUZZING_H_

#include <fuzzer/FuzzedDataProvider.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "client/cli/job/job.h"

namespace volery::cli {

inline void Require(bool holds, const char* claim) {
  if (holds) return;
  std::fprintf(stderr, "violated: %s\n", claim);
  std::abort();
}

// Each byte from 0x80 on stands for one of `words`, so that even a short run
// with no corpus gets past the syntax. After 0xFF, a byte stands for itself.
inline std::string Expand(std::string_view bytes,
                          std::span<const std::string_view> words) {
  std::string text;
  for (size_t at = 0; at < bytes.size(); ++at) {
    const unsigned char byte = bytes[at];
    if (byte == 0xFF && at + 1 < bytes.size()) {
      text += bytes[++at];
    } else if (byte >= 0x80) {
      text += words[(byte - 0x80) % words.size()];
    } else {
      text += bytes[at];
    }
  }
  return text;
}

// Remembers its results, since reading a job takes longer than most inputs.
inline const Job& JobOf(const std::string& text) {
  static auto* const jobs = new std::map<std::string, Job>;
  const auto [entry, is_new] = jobs->try_emplace(text);
  Job& job = entry->second;
  Require(
      !is_new || (ApplyJobText(text, job).ok() && CompleteProblem(job).ok()),
      "the fuzzer's own job is valid");
  return job;
}

// A variable of each kind, one of them conditional.
inline constexpr char kMixedSpace[] = R"(
variables:
  rate: [0, 1]
  kernel: {choices: [rbf, "#f00", 2, 0.5, null, grün]}
  depth: {type: integer, lower: 1, upper: 8, when: {kernel: rbf}}
  bias: binary
)";

}  // namespace volery::cli

#endif  // VOLERY_TESTS_FUZZ_CLI_FUZZING_H_
