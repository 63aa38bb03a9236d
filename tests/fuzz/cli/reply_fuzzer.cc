// Fuzzes a command's output, and the patterns that read it. The outcome has the
// job's shape or a reason, and does not depend on how the pipe cut the output.

#include <cmath>
#include <cstdint>
#include <vector>

#include "client/cli/files/text_file.h"
#include "client/cli/reading/plain_text.h"
#include "client/cli/reading/reply_reader.h"
#include "tests/fuzz/cli/fuzzing.h"

namespace volery::cli {
namespace {

constexpr std::string_view kWords[] = {"loss=",
                                       "epoch ",
                                       "error: ",
                                       "c=",
                                       "0.25",
                                       "-1.5D-03",
                                       "1.0-100",
                                       "inf",
                                       "nan",
                                       "None",
                                       "NA",
                                       "********",
                                       "[1] ",
                                       "1.#INF",
                                       "0x1p3",
                                       "12:30:45",
                                       "\r\n",
                                       "\n",
                                       "tensor(",
                                       ", device='cuda:0')",
                                       "\x1b[32m",
                                       "\xB5",
                                       "µ",
                                       R"({"fval": )",
                                       R"({"report": )",
                                       R"(, "step": )",
                                       R"(, "id": 7)",
                                       R"(, "failure": )",
                                       R"(, "constraints": [)",
                                       R"({"fvals": [)",
                                       R"({"runs": [{"loss": )",
                                       "}\n"};
constexpr std::string_view kPatternWords[] = {
    "loss=",       R"((\S+))", R"((\d+))", "(?P<value>", "(?P<step>",
    "(?:",         "(?s)",     R"(\n)",    R"(\Q)",      R"(\E)",
    "[[:digit:]]", "[^]",      ".*",       R"(\b)",      "µ"};

constexpr const char* kKeys[] = {
    "",
    "constraints: 2",
    "objectives: [a, b]",
    "persistent: true",
    "value: runs.0.loss\nattributes: [runs]",
    "persistent: true\nvalue: 'loss=(.*)'\nreport: 'epoch (.) (.*)'",
    "value: 'loss=(.*)'\nconstraints: {pattern: 'c=(.*)', lower: 0}"};

Job ConsumeJob(FuzzedDataProvider& input) {
  Job job = JobOf(std::string("nvars: 1\n") + input.PickValueInArray(kKeys));
  const int use = input.ConsumeIntegralInRange(0, 3);
  if (use > 1) return job;
  const std::string pattern =
      Expand(input.ConsumeRandomLengthString(40), kPatternWords);
  if (use == 0) {
    job.command.report = pattern;
  } else if (!pattern.empty()) {
    job.command.values = {{.pattern = pattern}};
  }
  return job;
}

Outcome Read(const ReplyFormat& format, const std::string& output,
             size_t piece) {
  ReplyReader reader(format, 7);
  std::string pending;
  for (size_t at = 0; at < output.size(); at += piece) {
    pending += output.substr(at, piece);
    reader.Add(TakeLines(pending));
  }
  reader.Add(PlainText(pending));
  double last = -1;
  for (const Progress& report : reader.TakeReports()) {
    const double step = report.step.value_or(NAN);
    Require(std::isfinite(step) && step >= 0 && step > last, "steps rise");
    last = step;
  }
  return reader.Finish().outcome;
}

void Fuzz(FuzzedDataProvider input) {
  const Job job = ConsumeJob(input);
  const auto format = ReplyFormat::Create(job.command, job.problem);
  if (!format.ok()) return;
  const size_t piece = input.ConsumeIntegralInRange(1, 16);
  const std::string output =
      Expand(input.ConsumeRemainingBytesAsString(), kWords);
  Require(CheckUtf8(PlainText(output)).ok(), "plain text is UTF-8");
  const Outcome outcome = Read(*format, output, output.size());
  if (outcome.failure.empty()) {
    Require(outcome.fvals.size() == format->objectives.size() &&
                outcome.constraints.size() == format->constraints &&
                outcome.fvals.empty() != std::isnan(outcome.fval),
            "a value has the job's shape");
  }
  // These hold at the ends of whatever text there is.
  const std::string patterns =
      job.command.report +
      (job.command.values.empty() ? "" : job.command.values[0].pattern);
  for (const char* unusual : {R"(\A)", R"(\z)", R"(\C)", "(?-"}) {
    if (patterns.find(unusual) != std::string::npos) return;
  }
  const Outcome again = Read(*format, output, piece);
  Require(again.failure.empty() == outcome.failure.empty() &&
              (!outcome.failure.empty() ||
               (outcome.fvals.empty() ? again.fval == outcome.fval
                                      : again.fvals == outcome.fvals)),
          "the pieces do not matter");
}

}  // namespace
}  // namespace volery::cli

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  volery::cli::Fuzz(FuzzedDataProvider(data, size));
  return 0;
}
