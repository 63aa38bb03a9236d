// Fuzzes templates and their formats. A file with no placeholder must be copied
// byte for byte, and a field of fixed width must keep it.

#include <cmath>
#include <cstdint>
#include <vector>

#include "client/cli/evaluation/template.h"
#include "client/cli/files/text_file.h"
#include "tests/fuzz/cli/fuzzing.h"

namespace volery::cli {
namespace {

constexpr std::string_view kWords[] = {
    "{rate}", "{rate:", "{depth:", "{kernel:", "{bias:", "{id:", "{x}",
    "{x2}",   "{rat}",  "10.3e}",  "05d}",     "<8}",    "%-",   "{{",
    "}}",     "${",     "\r\n",    "\xFC",     "ü"};
constexpr const char* kEncodings[] = {"UTF-8", "UTF-8", "UTF-16LE", "UTF-32BE"};

void Fuzz(FuzzedDataProvider input) {
  const v1::Problem& problem = JobOf(kMixedSpace).problem;
  const std::vector<double> x = {
      input.ConsumeFloatingPoint<double>() /
          std::pow(10, input.ConsumeIntegralInRange(0, 308)),
      static_cast<double>(input.ConsumeIntegralInRange(0, 5)), 3, 1};
  const Filling filling(problem, 7, x);
  const char* encoding = input.PickValueInArray(kEncodings);
  const std::string text =
      Expand(input.ConsumeRemainingBytesAsString(), kWords);

  if (const auto word = Template::ParseWord(text, problem); word.ok()) {
    Require(word->Fill(filling).ok(), "an argument can always be filled");
  }
  if (const auto format = ValueFormat::Parse(text)) {
    Require(Columns(format->Number(x[0], /*is_real=*/true)) >= format->width,
            "a number is padded to its width");
  }
  const std::string bytes = Recode(text, "UTF-8", encoding).value_or(text);
  const auto file = Template::ParseFile(bytes, problem);
  if (!file.ok()) return;
  const absl::StatusOr<std::string> filled = file->Fill(filling);
  Require(filled.ok() || absl::IsOutOfRange(filled.status()),
          "only a value that is too wide fails");
  if (!file->has_placeholders() && text.find("}}") == std::string::npos &&
      WideEncoding(text) == nullptr) {
    Require(filled.value_or("") == bytes, "other bytes are kept");
  }
}

}  // namespace
}  // namespace volery::cli

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  volery::cli::Fuzz(FuzzedDataProvider(data, size));
  return 0;
}
