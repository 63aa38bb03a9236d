#include <bit>
#include <cmath>
#include <random>

#include "client/cli/files/known_results.h"
#include "gmock/gmock.h"
#include "tests/formats/messages.h"

namespace volery::cli {
namespace {

using format::ExportFormat;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

KnownResults Read(const std::string& text, const v1::Problem& problem) {
  auto results = ParseKnownResults(text, problem);
  EXPECT_EQ(results.status(), absl::OkStatus()) << text;
  return results.value_or(KnownResults());
}

std::string Refusal(const std::string& text, const v1::Problem& problem) {
  const absl::Status status = ParseKnownResults(text, problem).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument) << text;
  return std::string(status.message());
}

// The points and their values, in a row.
std::vector<double> Flat(const KnownResults& results) {
  std::vector<double> numbers;
  for (const v1::Evaluation& row : results.known) {
    if (row.x().empty()) continue;
    numbers.insert(numbers.end(), row.x().begin(), row.x().end());
    if (row.fvals().empty()) numbers.push_back(row.fval());
    numbers.insert(numbers.end(), row.fvals().begin(), row.fvals().end());
  }
  return numbers;
}

v1::Problem WithTwoObjectives(v1::Problem problem) {
  problem.add_objectives()->set_name("error");
  problem.add_objectives()->set_name("duration");
  return problem;
}

TEST(KnownResults, EveryFormGivesTheSameResults) {
  for (const char* text : {
           "x1,x2,fval\n1.5,2,0.25\n3,4,-7\n",
           "1.5,2,0.25\n3,4,-7\n",
           "width,height,cost\n1.5,2,0.25\n3,4,-7\n",
           "M\xE4rz\nFVAL;Pr\374fer;x2;x1\n0,25;M\xFCller;2;1,5\n-7;;4;3\n",
           ",x1,x2,value,seconds\n0,1.5,2,0.25,9\n1,3,4,-7,9\n",
           "id,x1,x2,loss\n0,1.5,2,0.25\n1,3,4,-7\n",
           "x1,x2,fval,failure\n1.5,2,0.25,FALSE\n3,4,-7,\n",
           "# x1 x2 fval\n1.5 2 0.25\n3 4 -7\n",
           "{\"x\":[1.5,2],\"fval\":0.25}\n\n{\"x\":[3,4],\"fval\":-7}",
           R"([{"x":{"x2":2,"x1":1.5},"fval":0.25},{"x":[3,4],"fval":"-7"}])",
       }) {
    EXPECT_THAT(Flat(Read(text, Reals(2))), ElementsAre(1.5, 2, 0.25, 3, 4, -7))
        << text;
  }
}

TEST(KnownResults, AGuessAtTheColumnOfValuesIsTold) {
  EXPECT_THAT(Read("x1,loss\n1,2\n", Reals(1)).notes,
              ElementsAre(HasSubstr("the column \"loss\"")));
}

TEST(KnownResults, APointWithNoValueIsQueuedAndNaNIsAFailure) {
  const KnownResults results = Read("x1,fval\n1,\n2,NaN\n3,#N/A\n", Reals(1));
  EXPECT_THAT(results.queued, ElementsAre(1));
  ASSERT_EQ(results.known.size(), 2);
  for (const auto& row : results.known) EXPECT_TRUE(std::isnan(row.fval()));
  for (const char* text : {"x1,x2\n1,2\n", "1,2\n", R"({"x":[1,2]})"}) {
    EXPECT_THAT(Read(text, Reals(2)).queued, ElementsAre(1, 2)) << text;
  }
}

TEST(KnownResults, JsonMayBePythons) {
  const KnownResults results =
      Read(R"({"x": ["1.5"], "fval": -Infinity, "attributes": {"a": "\"NaN"}})",
           Reals(1));
  EXPECT_THAT(Flat(results), ElementsAre(1.5, -INFINITY));
  EXPECT_EQ(results.known.at(0).attributes().at("a").text(), "\"NaN");
}

TEST(KnownResults, AnExportMayHaveBeenThroughASpreadsheet) {
  const std::string header = "id,iteration,x1,fval,failure,duration,reports";
  const KnownResults results =
      Read(header + ",Pr\374fer,n\n0,0,1,2,,,1:3,Ann,4\n", Reals(1));
  EXPECT_EQ(results.known.at(0).attributes().size(), 1);
  EXPECT_THAT(Refusal(header + "\n0,0,\"1,234.5\",2\n", Reals(1)),
              HasSubstr("thousands"));
  EXPECT_THAT(Refusal(header + "\n0,0,1,NaN,f\xFCr\n", Reals(1)),
              HasSubstr("not UTF-8"));
  EXPECT_EQ(
      Read("iteration,reports,x1,fval,failure,id\n0,1:3,1,2,,0\n", Reals(1))
          .known.at(0)
          .reports_size(),
      1);
}

TEST(KnownResults, DoubtIsAnErrorThatNamesTheCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"", "no row of values"},
      {"x1,x2,loss,seconds\n1,2,3,4\n", "no column is called \"fval\""},
      {"x1,x2,fval,fval\n1,2,3,4\n", "more than one column"},
      {"fval,a,b\n1,2,3\n", "\"fval\" is out of place"},
      {"id,a,b\n1,2,3\n", "\"id\" is out of place"},
      {"1,2,3,4\n", "2 variables and a value"},
      {"x1,x2,fval\n1,2,3 ms\n", "line 2: fval is \"3 ms\""},
      {"x1,x2,fval\n1,2.o,3\n", "line 2: x2 is \"2.o\""},
      {"x1;x2;fval\n1;2;1.234\n", "ambiguous"},
      {"x1,x2,fval\n1,2,3\xB5\n", "not UTF-8"},
      {"{\"x\":[1,2],\"fval\":3}\n{\"x\":[1,",
       "line 2: this is not valid JSON"},
      {R"({"x":[1,2],"loss":3})", "there is no \"fval\""},
      {R"({"x":[1,2],"fval":"low"})", "must be a number"},
  };
  for (const auto& [text, cause] : cases) {
    EXPECT_THAT(Refusal(text, Reals(2)), HasSubstr(cause)) << text;
  }
}

TEST(KnownResults, ConstraintsAreNeededOnlyByAProblemThatHasThem) {
  const std::string text = "x1,fval,constraint1,equality1\n1,2,3,4\n";
  v1::Problem problem = Reals(1);
  EXPECT_THAT(Read(text, problem).known.at(0).constraints(), IsEmpty());
  problem.set_constrained(true);
  EXPECT_THAT(Read(text, problem).known.at(0).constraints(), ElementsAre(3));
  EXPECT_THAT(Read(text, problem).known.at(0).equalities(), ElementsAre(4));
  EXPECT_THAT(Refusal("x1,fval\n1,2\n", problem), HasSubstr("constraint1"));
}

TEST(KnownResults, ObjectivesGoByName) {
  const v1::Problem problem = WithTwoObjectives(Reals(1));
  for (const char* text :
       {"duration,x1,error\n3,1,2\n", "1,2,3\n", R"({"x":[1],"fvals":[2,3]})",
        R"({"x":[1],"fvals":{"duration":3,"error":2}})"}) {
    EXPECT_THAT(Flat(Read(text, problem)), ElementsAre(1, 2, 3)) << text;
  }
  EXPECT_THAT(Refusal("x1,fval\n1,2\n", problem), HasSubstr("\"error\""));
  EXPECT_THAT(Refusal(R"({"x":[1],"fval":2})", problem), HasSubstr("error"));
}

class KnownExports : public testing::TestWithParam<ExportFormat> {};

INSTANTIATE_TEST_SUITE_P(, KnownExports,
                         testing::Values(ExportFormat::kCsv,
                                         ExportFormat::kJsonLines));

TEST_P(KnownExports, ComeBackExactly) {
  v1::Problem problem = Mixed();
  problem.mutable_variables(0)->set_name("fval");
  problem.set_constrained(true);
  std::mt19937_64 random(4);
  const auto any_real = [&] {
    return std::bit_cast<double>(random() & ~(uint64_t{1} << 52));
  };
  std::vector<v1::Evaluation> rows(200);
  for (v1::Evaluation& row : rows) {
    row.add_x(any_real());
    for (const int count : {1'000'000, 6, 2}) row.add_x(random() % count);
    if (random() % 4 == 0) {
      row.set_fval(NAN);
      row.set_failure("-O3:\n\"x\", line 1; =2");
    } else {
      row.set_fval(random() % 9 == 0 ? -INFINITY : any_real());
      row.add_constraints(any_real());
    }
  }
  const KnownResults results =
      Read(Exported(problem, rows, GetParam()), problem);
  ASSERT_EQ(results.known.size(), rows.size());
  for (size_t i = 0; i < rows.size(); ++i) {
    EXPECT_EQ(results.known[i].DebugString(), rows[i].DebugString());
  }
}

TEST_P(KnownExports, AChangedSpaceKeepsWhatStillFits) {
  const auto point = [](int kernel) {
    return FromText<v1::Evaluation>("x: [0.5, 3, " + std::to_string(kernel) +
                                    ", 1] fval: 9");
  };
  const std::string text = Exported(Mixed(), {point(0), point(5)}, GetParam());

  v1::Problem reordered = Mixed();
  reordered.mutable_variables(2)
      ->mutable_categorical()
      ->mutable_choices()
      ->DeleteSubrange(0, 1);
  reordered.mutable_variables()->SwapElements(0, 1);
  const KnownResults results = Read(text, reordered);
  EXPECT_THAT(Flat(results), ElementsAre(3, 0.5, 4, 1, 9));
  EXPECT_EQ(results.known.size(), 2);
  EXPECT_THAT(results.notes, ElementsAre(HasSubstr("kernel is \"rbf\"")));

  // The values depend on a variable that is gone.
  v1::Problem smaller = Mixed();
  smaller.mutable_variables()->RemoveLast();
  EXPECT_THAT(Flat(Read(text, smaller)), IsEmpty());
}

}  // namespace
}  // namespace volery::cli
