#include <cmath>
#include <random>
#include <regex>

#include "absl/strings/str_cat.h"
#include "client/cli/job/job.h"
#include "client/cli/reading/plain_text.h"
#include "client/cli/reading/reply_reader.h"
#include "gmock/gmock.h"

namespace volery::cli {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pair;

absl::StatusOr<ReplyFormat> FormatOf(const std::string& keys) {
  Job job;
  EXPECT_EQ(ApplyJobText("nvars: 1\n" + keys, job), absl::OkStatus());
  EXPECT_EQ(CompleteProblem(job), absl::OkStatus());
  return ReplyFormat::Create(job.command, job.problem);
}

Outcome Read(const std::string& output, const std::string& keys = "") {
  const ReplyFormat format = FormatOf(keys).value();
  ReplyReader reader(format, 7);
  reader.Add(PlainText(output));
  return reader.Finish().outcome;
}

void ExpectValue(const std::string& output, double value,
                 const std::string& keys = "") {
  const Outcome outcome = Read(output, keys);
  EXPECT_EQ(outcome.failure, "") << output;
  EXPECT_EQ(outcome.fval, value) << output;
}

TEST(LastNumber, AMissingValueIsNotReplacedByAnEarlierNumber) {
  for (const char* output : {
           "epoch 2 loss=",
           "epoch 2 loss=None",
           "epoch 2 loss: \n",
           "epoch 2 loss= time=none",
           "epoch 2, loss=, done",
           "epoch 2 loss=[]",
           "epoch 2 loss=--",
           "epoch 2 loss=diverged",
           "epoch 2 loss is null.",
           "epoch 2 error=None",
           "epoch 2 loss=None\nfinished",
           "epoch 2 accuracy nan%",
           "epoch 2\ndrag:",
           "lr=0.01 drag=undefined",
           "loss=0.5 val_loss=N/A",
           "drag=0.5\ndrag=failed",
           "lr=0.5 loss=diverged",
           "step 3 status: failed",
           "drag: 0.5\ndrag:",
           "epoch 1 loss=0.5\nNone",
           "3 None",
           "[1] NA",
           "[1] 0.5\n[1] NA",
           "[1] TRUE",
           "[1] <NA>",
           "     [,1]\n[1,]   NA",
           "step 3 misfit ********",
           "step 3 misfit=***",
           "step 3 misfit********",
           "   3  ********",
           "   3********",
           "0.5\n********",
           "epoch 2\n{\"loss\": null}",
           "loss=1.#QNAN",
           "loss=-1.#IND00",
           "loss=1.5e-",
           "tensor(nan, device='cuda:0')",
           "{\"fval\": 0.5, \"seconds\": 3",
           "{\"report\": 0.5, \"step\": 3}\ndone",
       }) {
    EXPECT_NE(Read(output).failure, "") << output;
  }
  EXPECT_THAT(Read("ok\nepoch 2 loss=None\nbye").failure,
              HasSubstr("\"epoch 2 loss=None\""));
  EXPECT_NE(Read("step 7 1.5 None 0.3", "constraints: 2").failure, "");
}

TEST(LastNumber, WhatOnlyFollowsTheValueDoesNotMatter) {
  for (const char* output : {
           "tensor(0.25, device='cuda:0')",
           "tensor([0.25], device='cuda:1', grad_fn=<MseLossBackward0>)",
           "tf.Tensor([0.25], shape=(1,), dtype=float32)",
           "np.float64(0.25)",
           "loss 0.25 on cuda:0",
           "0.25\nsee http://localhost:6006/ and train.py:12",
           "[1] 0.25",
           "[1] 0.25\n[1] \"done\"",
           "[1] \"loss 0.25\"",
           "[0.25]",
           "loss=None\nloss=0.25",
           "loss=0.25 error=None",
           "loss=0.25 checkpoint=None",
           "drag=0.25 warning=None",
           "drag=0.25 status=ok",
           "0.25\nWarnings: none",
           "INFO: 0.25\nINFO: done",
           "Result: 0.25\nResult: written to a file",
           "time per step: 0.25\nwarnings: none",
           "drag = 0.25\nOutput file: none",
           "0.25\nresult: converged",
           "0.25\nMissing files were ignored",
           "drag 0.25\nFiles written:\n  out.txt",
           "0.25 ***",
           "*** misfit 0.25 ***",
           "0.25\n*** done ***",
           "misfit 0.25\n********",
           "********\ndrag 0.25\n********",
           "0.25\n************************************************",
           "0.25\n==========",
           "log\n{\n  \"fval\": 0.25,\n  \"seconds\": 8\n}",
           "Dicke 0.25 \xB5m",
       }) {
    ExpectValue(output, 0.25);
  }
  ExpectValue("[3]", 3);
  ExpectValue("iterations=12 error=None", 12);
  ExpectValue("-1.#INF", -INFINITY);
}

TEST(Value, APatternTakesItsLastMatch) {
  const std::string keys = R"(value: 'loss=(\S+)')";
  ExpectValue("loss=3\nloss=0.25, took 9 s\nbye 1", 0.25, keys);
  ExpectValue("loss=3\rloss=\x1b[1m2.5D-01\x1b[0m\r\n", 0.25, keys);
  ExpectValue("a 0.25\nb 3", 0.25, R"(value: '^a\s+(\S+)$')");
  ExpectValue("total\n  0.25\n3", 0.25, R"(value: 'total\n\s*(\S+)')");
  ExpectValue("f=0.25 3", 0.25, R"(value: '[(f]=(\d+(\.\d+)?)')");
  ExpectValue("3 0.25", 0.25, R"(value: '(\d) (?P<value>\S+)')");
  ExpectValue("0.25 \xB5m 3", 0.25, R"(value: '(\S+) µm')");
}

// Finding each of these matches reads the whole line, which would take hours.
TEST(Value, ALineCrowdedWithMatchesGivesItsLast) {
  std::string line;
  for (int i = 0; i <= 400'000; ++i) absl::StrAppend(&line, i, " ");
  ExpectValue(line + std::string(5000, '.') + "\nbye\n", 400'000,
              R"(value: '(\d+)(?:.*z)?')");
}

TEST(Value, APatternNeverGivesPartOfANumberOrAnEarlierOne) {
  const std::tuple<const char*, const char*, const char*> cases[] = {
      {R"(loss=(\S+))", "cost=3", "nothing that matches"},
      {R"(loss=(\S+))", "loss=3\nloss=None", "not a plain number"},
      {R"(loss=(\S+))", "loss=1.5k", "not a plain number"},
      {R"(loss=(\S+))", "loss=0,5", "not a plain number"},
      {R"(loss=(\S+))", "loss=nan", "NaN"},
      {R"(loss=\s*(\S+))", "loss=\n3", "nothing that matches"},
      {R"(loss=([\d.]+))", "loss=1.5e-07", "part of a number"},
      {R"(loss=(\d+))", "loss=1.5", "part of a number"},
      {R"(loss=(\d+))", "loss=1,5", "part of a number"},
      {R"(loss.*(\d+\.\d+))", "loss 12.5", "part of a number"},
      {R"(([\d.]+) dB)", "gain -3.5 dB", "part of a number"},
      {R"(loss=(\S+))", "loss=3\n{\"failure\": \"no mesh\"}", "no mesh"},
  };
  for (const auto& [pattern, output, cause] : cases) {
    EXPECT_THAT(Read(output, absl::StrCat("value: '", pattern, "'")).failure,
                HasSubstr(cause))
        << pattern << " in " << output;
  }
}

TEST(Value, AKeyIsFoundInJson) {
  const std::string json = R"({"a.b": 1, "runs": [{"loss": 2}, {"loss": 3}]})";
  ExpectValue(json, 1, "value: a.b");
  ExpectValue("log 9\n" + json + "\nbye 9", 2, "value: runs.0.loss");
  ExpectValue(json, 3, "value: '$.runs[-1].loss'");
  ExpectValue(json, 3, "value: /runs/1/loss");
  EXPECT_THAT(Read(json, "value: loss").failure, HasSubstr("has no loss"));
  EXPECT_THAT(Read(json, "value: runs").failure, HasSubstr("not a number"));
  EXPECT_THAT(Read("loss=3", "value: loss").failure, HasSubstr("a pattern"));
}

TEST(Value, ConstraintsHaveLimits) {
  const Outcome outcome = Read("c=5 f=1 d=2", R"(
value: 'f=(\S+)'
constraints:
  - 'c=(\S+)'
  - {pattern: 'c=(\S+)', upper: 8}
  - {pattern: 'c=(\S+)', lower: 6, upper: 9}
equalities: {gap: {pattern: 'd=(\S+)', target: 0.5}})");
  EXPECT_EQ(outcome.fval, 1);
  EXPECT_THAT(outcome.constraints, ElementsAre(5, -3, 1));
  EXPECT_THAT(outcome.equalities, ElementsAre(1.5));
}

TEST(Value, SeveralObjectivesKeepTheirOrder) {
  const std::string objectives = "objectives: {error: min, speed: max}\n";
  const std::pair<const char*, const char*> cases[] = {
      {"9 1 2", ""},
      {R"({"fvals": [1, 2]})", ""},
      {R"({"fvals": {"speed": 2, "error": 1}})", ""},
      {R"({"speed": 2, "error": 1})", ""},
      {"s=2 e=1", R"(value: {speed: 's=(\S+)', error: 'e=(\S+)'})"},
      {"s=2 e=1", R"(value: ['e=(\S+)', 's=(\S+)'])"},
      {"s=2 e=1", R"(value: 's=(?P<speed>\S+) e=(?P<error>\S+)')"},
      {R"({"both": [1, 2]})", "value: both"},
  };
  for (const auto& [output, keys] : cases) {
    EXPECT_THAT(Read(output, objectives + keys).fvals, ElementsAre(1, 2))
        << output;
  }
  for (const char* output :
       {"1", "1 nan", R"({"fval": 1})", R"({"fvals": [1, 2, 3]})"}) {
    EXPECT_NE(Read(output, objectives).failure, "") << output;
  }
}

TEST(Value, WhatCannotWorkIsRefusedBeforeTheRun) {
  const std::pair<const char*, const char*> cases[] = {
      {"value: 'a=(b'", "not valid"},
      {R"(value: 'epoch (\d+) loss=(\S+)')", "picks 2 numbers"},
      {"value: 'f=(.*)'\nconstraints: 1", "patterns for constraints"},
      {"constraints: ['c=(.*)']", "value must say"},
      {"objectives: [a, b]\nvalue: {a: x}", "lacks the objective b"},
      {"report: '(a)(b)(c)'", "report must"},
      {"persistent: true\nvalue_file: out", "persistent"},
  };
  for (const auto& [keys, cause] : cases) {
    EXPECT_THAT(std::string(FormatOf(keys).status().message()),
                HasSubstr(cause));
  }
}

TEST(Attributes, KeepTheirTypes) {
  using Attribute = Outcome::Attribute;
  EXPECT_THAT(
      Read(R"({"id": 7, "failure": "no", "n": 3, "t": "3", "ok": true, )"
           R"("gpu": {"gb": 1.5}, "list": [1], "none": null})")
          .attributes,
      ElementsAre(Pair("gpu.gb", Attribute(1.5)),
                  Pair("n", Attribute(int64_t{3})), Pair("ok", Attribute(true)),
                  Pair("t", Attribute("3"))));
  EXPECT_THAT(
      Read("mesh fine\n1", R"(attributes: {mesh: 'mesh (\w+)', b: 'b=(.)'})")
          .attributes,
      ElementsAre(Pair("mesh", Attribute("fine"))));
}

std::vector<double> Reports(const std::string& output,
                            const std::string& keys) {
  const ReplyFormat format = FormatOf(keys).value();
  ReplyReader reader(format, 0);
  reader.Add(output);
  std::vector<double> flat;
  for (const Progress& report : reader.TakeReports()) {
    flat.insert(flat.end(), {report.step.value_or(NAN), report.value});
  }
  return flat;
}

TEST(Reports, HaveRisingSteps) {
  EXPECT_THAT(
      Reports("{\"report\": 5, \"step\": 0}\nreport 3\n{\"report\": 4}\n", ""),
      ElementsAre(0, 5, 1, 4));
  EXPECT_THAT(Reports("e 2 l=5\ne 2 l=6\ne 3 l=None\ne 4 l=3\n",
                      R"(report: 'e (\d+) l=(\S+)')"),
              ElementsAre(2, 5, 4, 3));
  EXPECT_THAT(Reports("l=5\nl=3\n", R"(report: 'l=(\S+)')"),
              ElementsAre(1, 5, 2, 3));
}

TEST(Reports, AreNotThePersistentReplyThatTheyResemble) {
  const ReplyFormat format =
      FormatOf("persistent: true\nvalue: 'l=(.*)'\nreport: 'e (.) l=(.*)'")
          .value();
  ReplyReader reader(format, 0);
  reader.Add("e 1 l=5\n");
  EXPECT_FALSE(reader.has_reply());
  reader.Add("final l=4\n");
  EXPECT_EQ(reader.Finish().outcome.fval, 4);
}

// The standard library's expressions, on the whole text, are the reference.
TEST(PatternSearch, FindsTheSameWhereverThePiecesEnd) {
  std::mt19937 random(5);
  for (const char* separator : {"\n", " "}) {
    for (const char* expression : {R"(\bv=(\d+))", R"(v=\d+[ \n]w=(\d+))"}) {
      std::string text;
      while (text.size() < 400'000) {
        absl::StrAppend(&text,
                        random() % 2   ? "v="
                        : random() % 2 ? "w="
                                       : "vv=",
                        random(), separator,
                        std::string(random() % 2 * 200, ' '));
      }
      const Pattern pattern = Pattern::Compile(expression).value();
      PatternSearch search(pattern, PatternSearch::Keep::kAll);
      PatternSearch last(pattern, PatternSearch::Keep::kLast);
      for (size_t at = 0, size = 0; at < text.size(); at += size) {
        size = random() % 9000;
        search.Add(text.substr(at, size));
        last.Add(text.substr(at, size));
      }
      search.Finish();
      last.Finish();
      std::vector<std::string> found;
      for (const Match& match : search.matches())
        found.push_back(match.fields[0].text);
      const std::regex reference(expression);
      EXPECT_EQ(found, std::vector<std::string>(
                           std::sregex_token_iterator(text.begin(), text.end(),
                                                      reference, 1),
                           std::sregex_token_iterator()));
      EXPECT_EQ(last.matches().at(0).fields[0].text, found.back());
    }
  }
}

}  // namespace
}  // namespace volery::cli
