#include <bit>
#include <cmath>
#include <cstdlib>
#include <random>

#include "client/cli/files/svg_plot.h"
#include "gmock/gmock.h"
#include "proto/format/csv.h"
#include "proto/format/json.h"
#include "proto/format/point.h"
#include "tests/formats/messages.h"

namespace volery::format {
namespace {

using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

v1::Evaluation Row(const std::string& text) {
  return FromText<v1::Evaluation>(text);
}

TEST(Numbers, ReadBackBitForBit) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 20'000; ++i) {
    const uint64_t bits = random() >> (i % 4 == 0 ? 12 : 0);  // Subnormals.
    const double value = std::bit_cast<double>(bits);
    if (!std::isfinite(value)) continue;
    for (const std::string& text : {NumberText(value), JsonNumber(value)}) {
      ASSERT_EQ(std::bit_cast<uint64_t>(std::strtod(text.c_str(), nullptr)),
                bits);
    }
  }
}

TEST(Numbers, HaveOneSpelling) {
  EXPECT_EQ(NumberText(0.1), "0.1");
  EXPECT_EQ(NumberText(-NAN), "NaN");
  EXPECT_EQ(JsonNumber(-0.0), "-0.0");
  EXPECT_EQ(JsonNumber(1e22), "1e+22");
  EXPECT_EQ(JsonNumber(INFINITY), "\"Infinity\"");
  EXPECT_EQ(JsonNumber(-INFINITY), "\"-Infinity\"");
}

TEST(Point, ValuesKeepTheirTypes) {
  EXPECT_THAT(VariableNames(Mixed()),
              ElementsAre("rate", "depth", "kernel", "x4"));
  EXPECT_EQ(ValueText(Mixed(), 1, 1e9), "1000000000");
  const std::vector<int> indices = {0, 2, 3, 4, 5, 6, -1};
  EXPECT_EQ(JsonArray(indices, [](int i) { return ValueJson(Mixed(), 2, i); }),
            R"j(["rbf",-3,2.0,true,"(64, 32)",6,-1])j");
  EXPECT_EQ(PointJson(Reals(2), {{1, -2.5}}), "[1.0,-2.5]");
  EXPECT_EQ(NamedPointJson(Reals(1), {{1}}), R"({"x1":1.0})");
  EXPECT_EQ(PointJson(Reals(2), {}), "null");
}

TEST(Json, EscapesStrings) {
  EXPECT_EQ(JsonString("a\"\\\n\x01é\xFF"), "\"a\\\"\\\\\\n\\u0001é\uFFFD\"");
}

TEST(Json, ResultHasEveryField) {
  const auto result = FromText<v1::Result>("x: [0.5, 3, 0, 1] fval: nan");
  EXPECT_EQ(ToJson(Mixed(), result).Add("session", JsonString("s")).str(),
            R"({"x":{"rate":0.5,"depth":3,"kernel":"rbf","x4":1},"fval":"NaN",)"
            R"("exitflag":0,"iterations":0,"funccount":0,"message":"",)"
            R"("feasible":false,"violation":0.0,"session":"s"})");
}

TEST(Json, SessionHasPlainEnumsTimesAndWholeSeeds) {
  const std::string json =
      ToJson(FromText<v1::Session>(R"pb(
        state: STATE_PAUSED
        problem { nvars: 2 lb: -inf }
        options { algorithm: ALGORITHM_BARE_BONES seed: 18446744073709551615 }
        optim_values { swarm: [ 1, 2, 3, 4 ] }
        create_time { seconds: 86400 })pb"))
          .str();
  for (const char* part :
       {R"("state":"paused")", R"("lb":["-Infinity"])",
        R"("options":{"algorithm":"bare_bones","seed":18446744073709551615})",
        R"("swarm":[[1.0,2.0],[3.0,4.0]])",
        R"("create_time":"1970-01-02T00:00:00Z")"}) {
    EXPECT_THAT(json, HasSubstr(part));
  }
  EXPECT_THAT(json, Not(HasSubstr("result")));
}

TEST(Csv, TextIsNeverAFormula) {
  for (const std::string text : {"=A1", "+1", "-x", "@f", " =1", "'", "＝1"}) {
    EXPECT_EQ(CsvText(text), "'" + text);
  }
  EXPECT_EQ(CsvText("\t=1"), "\"'\t=1\"");
  EXPECT_EQ(CsvText("a \"b\",\nc"), "\"a \"\"b\"\",\nc\"");
}

TEST(Export, CsvFindsConstraintsAfterFailedPages) {
  v1::Problem problem = Mixed();
  problem.set_constrained(true);
  EXPECT_EQ(
      Exported(problem,
               {Row("x: [-0.5, 3, 1, 0] fval: nan failure: '@bad'"),
                Row("id: 1 x: [1e-7, 4, 5, 1] fval: nan"),
                Row("id: 2 iteration: 1 x: [2, 5, 2, 1] fval: -7 "
                    "constraints: [-1, 2] equalities: 0")},
               ExportFormat::kCsv),
      "id,iteration,rate,depth,kernel,x4,fval,constraint1,constraint2,"
      "equality1,failure,known,stopped,worker,start_time,duration,reports\n"
      "0,0,-0.5,3,'=1+1,0,NaN,,,,'@bad,false,false,,,,\n"
      "1,0,1e-07,4,\"(64, 32)\",1,NaN,,,,,false,false,,,,\n"
      "2,1,2,5,-3,1,-7,-1,2,0,,false,false,,,,\n");
}

TEST(Export, HasObjectivesDetailsAndOnlyActiveVariables) {
  const auto problem = FromText<v1::Problem>(R"pb(
    variables {
      name: "duration"
      real {}
      when {
        variable: "x2"
        values { boolean: true }
      }
    }
    variables { binary {} }
    objectives { name: "id" }
    objectives {})pb");
  const std::vector<v1::Evaluation> rows = {
      Row("x: [5, 0] fval: nan fvals: [nan, nan] stopped: true "
          "reports { value: 3 } reports { step: 2 value: 0.5 } worker: '=w' "
          "start_time { seconds: 60 } duration: 1.5"),
      Row("id: 1 x: [7, 1] fval: 1 fvals: [1, 2] known: true "
          "attributes { key: 'f2' value { real: 4 } } "
          "attributes { key: 'a' value { text: 'b,c' } }")};
  const auto session = FromText<v1::Session>("attribute_names: ['f2', 'a']");
  EXPECT_EQ(Exported(problem, rows, ExportFormat::kCsv, session),
            "id,iteration,duration,x2,fval,failure,fval.id,f2,front,known,"
            "stopped,worker,start_time,evaluation.duration,reports,"
            "attribute.f2,a\n"
            "0,0,,0,NaN,,NaN,NaN,false,false,true,'=w,1970-01-01T00:01:00Z,1.5,"
            "0:3 2:0.5,,\n"
            "1,0,7,1,1,,1,2,true,true,false,,,,,4.0,\"b,c\"\n");
  const std::string json = Exported(problem, rows, ExportFormat::kJsonLines);
  for (const char* part :
       {R"("x":{"x2":0},)", R"("reports":[{"step":0.0,"value":3.0},)",
        R"("fvals":{"id":1.0,"f2":2.0},"known":true,)",
        R"("attributes":{"a":"b,c","f2":4.0},"front":true})"}) {
    EXPECT_THAT(json, HasSubstr(part));
  }
}

TEST(Point, AVariableIsInactiveWithTheOneThatItDependsOn) {
  const auto problem = FromText<v1::Problem>(R"pb(
    variables {
      real {}
      when {
        variable: "x2"
        values { integer: 3 }
      }
    }
    variables {
      integer { upper: 5 }
      when {
        variable: "x3"
        values { real: 2 }
      }
    }
    variables {
      categorical {
        choices { text: "2" }
        choices { integer: 2 }
      }
    })pb");
  EXPECT_THAT(ActiveVariables(problem, {{0, 3, 1}}),
              ElementsAre(true, true, true));
  EXPECT_THAT(ActiveVariables(problem, {{0, 4, 1}}),
              ElementsAre(false, true, true));
  EXPECT_THAT(ActiveVariables(problem, {{0, 3, 0}}),
              ElementsAre(false, false, true));
}

TEST(Export, JsonLines) {
  EXPECT_EQ(
      Exported(Reals(1), {Row("x: 1 fval: inf")}, ExportFormat::kJsonLines),
      R"({"id":0,"iteration":0,"x":[1.0],"fval":"Infinity",)"
      R"("constraints":[],"equalities":[],"failure":""})"
      "\n");
  EXPECT_EQ(Exported(Reals(1), {}, ExportFormat::kJsonLines), "");
}

TEST(Export, EndsAtTheFirstWriteError) {
  int pages = 0;
  const auto endless = [&](const v1::ListProgressRequest&) {
    ++pages;
    return FromText<v1::ListProgressResponse>(
        "optim_values { bestfval: -1 stage: 'cma' } next_page_token: 'more'");
  };
  std::string text;
  const auto write = [&](std::string_view piece) {
    text += piece;
    return pages < 2 ? absl::OkStatus() : absl::InternalError("disk full");
  };
  EXPECT_EQ(ExportProgress({}, ExportFormat::kCsv, endless, write).message(),
            "disk full");
  EXPECT_EQ(text,
            "iteration,funccount,bestfval,meanfval,stalliterations,violation,"
            "stage,elapsed\n0,0,-1,0,0,0,cma,0\n0,0,-1,0,0,0,cma,0\n");
}

std::string Plot(const std::vector<double>& values,
                 const cli::PlotOptions& options = {}) {
  v1::ListProgressResponse progress;
  for (const double value : values) {
    v1::OptimValues* row = progress.add_optim_values();
    row->set_iteration(progress.optim_values_size() - 1);
    row->set_bestfval(value);
    row->set_meanfval(NAN);
  }
  return cli::ProgressSvg(progress, options);
}

TEST(Plot, DecadesAreEvenlySpacedOnALogScale) {
  EXPECT_THAT(Plot({100, 1, 0.01}),
              HasSubstr("id='best' d='M96.0 76.0h0L432.0 248.0L768.0 420.0'"));
  EXPECT_THAT(Plot({100, -1, 0.01}), Not(HasSubstr("log scale")));
}

TEST(Plot, MissingValuesLeaveGaps) {
  EXPECT_THAT(Plot({2, INFINITY, 0}),
              HasSubstr("id='best' d='M96.0 76.0h0M768.0 420.0h0'"));
}

TEST(Plot, AnyValuesGiveFiniteCoordinates) {
  using Scale = cli::PlotOptions::Scale;
  const std::vector<std::vector<double>> curves = {{},
                                                   {NAN},
                                                   {0},
                                                   {-5, -5},
                                                   {1.79e308},
                                                   {5e-324, 0},
                                                   {1, 1 + 3e-16},
                                                   {1.79e308, -1.79e308}};
  for (const std::vector<double>& curve : curves) {
    for (const Scale scale : {Scale::kLinear, Scale::kLog}) {
      const std::string svg = Plot(curve, {.title = "<&\x01", .scale = scale});
      EXPECT_THAT(svg, Not(ContainsRegex("nan|inf")));
      EXPECT_THAT(svg, HasSubstr(">&lt;&amp; <"));
      EXPECT_LT(svg.size(), 4000);
    }
  }
}

}  // namespace
}  // namespace volery::format
