// Fuzzes job files. One is refused with a cause, or gives a problem that can be
// sent, and patterns and placeholders that are in turn compiled or refused.

#include <cstdint>

#include "client/cli/evaluation/template.h"
#include "client/cli/files/text_file.h"
#include "client/cli/reading/reply_format.h"
#include "tests/fuzz/cli/fuzzing.h"

namespace volery::cli {
namespace {

constexpr std::string_view kWords[] = {"\nvariables:\n  a: ",
                                       "\n  b: ",
                                       "\ncommand: ",
                                       "\nvalue: ",
                                       "\nvalue_file: ",
                                       "\nconstraints: ",
                                       "\nequalities: ",
                                       "\nattributes: ",
                                       "\nreport: ",
                                       "\nobjectives: ",
                                       "\ntemplates: ",
                                       "\nlinks: ",
                                       "\nknown: ",
                                       "\nenv: ",
                                       "\noptions: ",
                                       "\nhybrid_options: ",
                                       "\ninitial_swarm_matrix: ",
                                       "\nlb: ",
                                       "\nnvars: 2",
                                       "\nseed: ",
                                       "\nalgorithm: auto",
                                       "\npersistent: true",
                                       "{type: integer, ",
                                       "lower: 0, ",
                                       "upper: 1, ",
                                       "step: ",
                                       "log: true, ",
                                       "when: ",
                                       "{choices: ",
                                       "{pattern: ",
                                       "key: ",
                                       "file: ",
                                       "target: ",
                                       "[0, 1]",
                                       "{a: min, b: max}",
                                       R"('f=(\S+)')",
                                       "(?P<value>",
                                       "'{a:8.3f}'",
                                       "&x ",
                                       "*x",
                                       "<<: ",
                                       ".inf",
                                       "1e9",
                                       " # \xB5",
                                       "\xFC",
                                       R"("\ud83d\udc26")"};

void Fuzz(std::string_view bytes) {
  const auto text = DecodeText(Expand(bytes, kWords), StrayBytes::kKeep);
  if (!text.ok()) return;
  Job job;
  if (const absl::Status status = ApplyJobText(*text, job); !status.ok()) {
    Require(absl::IsInvalidArgument(status), "a refusal is for bad input");
    return;
  }
  Require(v1::Problem().ParseFromString(job.problem.SerializeAsString()),
          "every name is UTF-8");
  // No file is opened.
  job.initial_swarm.clear();
  job.known_files.clear();
  if (job.problem.nvars() > 1000 || !CompleteProblem(job).ok()) return;
  ReplyFormat::Create(job.command, job.problem).IgnoreError();
  for (const std::string& word : job.command.arguments) {
    Template::ParseWord(word, job.problem).IgnoreError();
  }
}

}  // namespace
}  // namespace volery::cli

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  volery::cli::Fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
