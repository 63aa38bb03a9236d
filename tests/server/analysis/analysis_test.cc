// The importances against functions whose Shapley effects are known, the hints,
// and the sample that both rest on.

#include "server/analysis/analysis.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "google/protobuf/text_format.h"
#include "server/analysis/sample.h"

namespace volery::server::analysis {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;

using Point = std::vector<double>;

constexpr char kSquare[] = "problem { nvars: 2 lb: 0 ub: 1 }";

class AnalysisTest : public testing::Test {
 protected:
  void Define(const std::string& text) {
    ASSERT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &session_));
    history_.clear();
  }

  double Uniform(double low = 0, double high = 1) {
    return low + (high - low) * random_() / 0x1p32;
  }

  Point Box(int size, double low = 0, double high = 1) {
    Point x(size);
    for (double& value : x) value = Uniform(low, high);
    return x;
  }

  v1::Evaluation& Add(const Point& x, double value) {
    v1::Evaluation& evaluation = history_.emplace_back();
    evaluation.set_id(history_.size() - 1);
    evaluation.mutable_x()->Add(x.begin(), x.end());
    evaluation.set_fval(value);
    return evaluation;
  }

  void AddUniform(int count, const std::function<double(const Point&)>& fun,
                  double low = 0, double high = 1) {
    for (int i = 0; i < count; ++i) {
      const Point x = Box(session_.problem().nvars(), low, high);
      Add(x, fun(x));
    }
  }

  // Serves the history in pages of 100.
  absl::StatusOr<v1::Analysis> TryAnalyze(const std::string& objective) {
    const auto list = [&](const v1::ListEvaluationsRequest& request) {
      v1::ListEvaluationsResponse page;
      size_t next = std::stoul("0" + request.page_token());
      while (next < history_.size() && page.evaluations_size() < 100) {
        *page.add_evaluations() = history_[next++];
      }
      if (next < history_.size())
        page.set_next_page_token(std::to_string(next));
      return page;
    };
    return AnalyzeSession(session_, objective, list);
  }

  v1::Analysis Analyze(const std::string& objective = "") {
    return TryAnalyze(objective).value();
  }

  void ExpectShares(const Point& expected, double tolerance,
                    const std::string& objective = "") {
    const v1::Analysis analysis = Analyze(objective);
    EXPECT_THAT(analysis.importances(),
                Pointwise(DoubleNear(tolerance), expected));
    EXPECT_EQ(analysis.warning(), "");
    RecordProperty("shares", testing::PrintToString(analysis.importances()));
  }

  v1::Session session_;
  std::vector<v1::Evaluation> history_;
  std::mt19937 random_{1};
};

TEST_F(AnalysisTest, FindsTheEffectsOfIshigamisFunction) {
  constexpr double kPi = std::numbers::pi;
  Define("problem { nvars: 3 lb: -3.14159266 ub: 3.14159266 }");
  const auto ishigami = [](const Point& x) {
    return std::sin(x[0]) * (1 + 0.1 * std::pow(x[2], 4)) +
           7 * std::pow(std::sin(x[1]), 2);
  };
  AddUniform(1000, ishigami, -kPi, kPi);
  // The third variable acts only together with the first.
  const double first = std::pow(1 + 0.1 * std::pow(kPi, 4) / 5, 2) / 2;
  const double second = 49.0 / 8;
  const double joint = 0.01 * std::pow(kPi, 8) * (1.0 / 18 - 1.0 / 50);
  const double all = first + second + joint;
  ExpectShares({(first + joint / 2) / all, second / all, joint / 2 / all},
               0.04);
}

TEST_F(AnalysisTest, FindsThreeVariablesAmongTwenty) {
  Define("problem { nvars: 20 lb: 0 ub: 1 }");
  AddUniform(300, [](const Point& x) { return x[3] + 2 * x[9] + 3 * x[19]; });
  Point expected(20);
  expected[3] = 1.0 / 14;
  expected[9] = 4.0 / 14;
  expected[19] = 9.0 / 14;
  ExpectShares(expected, 0.05);
}

TEST_F(AnalysisTest, CreditsAConditionalVariableAndItsParent) {
  Define(R"(problem { nvars: 4
    variables { name: "rate" real { lower: 1e-6 upper: 1 log: true }
                when { variable: "kind" values { text: "b" } } }
    variables { name: "kind" categorical {
      choices { text: "a" } choices { text: "b" } choices { text: "c" } } }
    variables { name: "idle" integer { lower: 1 upper: 9 } }
    variables { name: "fixed" real { lower: 2 upper: 2 } } })");
  for (int i = 0; i < 300; ++i) {
    const double exponent = Uniform(-6, 0);
    const bool active = i % 3 == 1;
    Add({active ? std::pow(10, exponent) : 1e-6, i % 3 * 1.0,
         std::floor(Uniform(1, 10)), 2},
        active ? exponent + 3 : 0);
  }
  // With a chance p of "b", the rate alone has p of the variance, and the rest
  // is joint.
  ExpectShares({2.0 / 3, 1.0 / 3, 0, 0}, 0.05);
}

TEST_F(AnalysisTest, IsMisledNeitherByOutliersNorByACrowdAtTheOptimum) {
  Define("problem { nvars: 2 }");
  const auto plane = [](const Point& x) { return 1e300 * (x[0] + 2 * x[1]); };
  AddUniform(300, plane);
  history_[5].set_fval(1.7e308);
  history_[6].set_fval(INFINITY);
  history_[7].set_fval(NAN);
  AddUniform(7000, plane, 0, 1e-3);
  ExpectShares({0.2, 0.8}, 0.06);
}

TEST_F(AnalysisTest, LearnsFromEvaluationsThatWereStopped) {
  Define(kSquare);
  AddUniform(100, [](const Point& x) { return 0.01 * x[0]; });
  Add({0.5, 0.49}, 1);  // The first poor point ran to its end.
  for (v1::Evaluation& evaluation : history_) {
    if (evaluation.x(1) < 0.5) continue;
    evaluation.set_stopped(true);
    evaluation.set_fval(NAN);
    evaluation.add_reports()->set_value(1);
  }
  ExpectShares({0, 1}, 0.05);
}

TEST_F(AnalysisTest, ExplainsTheObjectiveThatIsNamed) {
  Define(R"(problem { nvars: 2 lb: 0 ub: 1
    objectives { name: "cost" } objectives { maximize: true } })");
  AddUniform(100, [](const Point& x) { return x[0]; });
  for (v1::Evaluation& evaluation : history_) {
    *evaluation.mutable_fvals() = evaluation.x();
  }
  ExpectShares({1, 0}, 0.02);
  ExpectShares({0, 1}, 0.02, "f2");
  EXPECT_THAT(Analyze("f2").hints(),
              ElementsAre(HasSubstr("f2 press on the upper bound of x2, 1.")));
  EXPECT_THAT(std::string(TryAnalyze("time").status().message()),
              AllOf(HasSubstr("time"), HasSubstr("cost, f2")));
}

TEST_F(AnalysisTest, WarnsOfThinData) {
  Define(kSquare);
  const auto first = [](const Point& x) { return x[0]; };
  EXPECT_THAT(Analyze().warning(), HasSubstr("has 0"));
  AddUniform(9, first);
  EXPECT_THAT(Analyze().importances(), IsEmpty());
  AddUniform(11, first);
  EXPECT_THAT(Analyze().warning(), HasSubstr("rest on 20 distinct points"));
  EXPECT_GT(Analyze().importances(0), 0.8);

  Define(kSquare);
  AddUniform(50, [](const Point&) { return 3; });
  EXPECT_THAT(Analyze().warning(), HasSubstr("do not vary"));
}

TEST_F(AnalysisTest, NeverTrustsNoise) {
  for (int run = 0; run < 10; ++run) {
    Define("problem { nvars: 5 lb: 0 ub: 1 }");
    AddUniform(40, [&](const Point&) { return Uniform(); });
    EXPECT_NE(Analyze().warning(), "");
  }
}

TEST_F(AnalysisTest, NamesABoundOnlyIfTheBestPointsPressOnIt) {
  Define("problem { nvars: 3 lb: 0 ub: 1 }");
  // The optimum is on the first bound, near the second, and anywhere along the
  // third variable, on whose bound the search happens to stay.
  const auto fun = [](const Point& x) { return std::abs(x[1] - 0.03) - x[0]; };
  AddUniform(200, fun);
  for (int i = 0; i < 30; ++i) {
    const Point x = {1, Uniform(0.029, 0.031), 0};
    Add(x, fun(x));
  }
  EXPECT_THAT(Analyze().hints(),
              ElementsAre(HasSubstr("upper bound of x1, 1.")));
}

TEST_F(AnalysisTest, SaysWhenALimitCutAnImprovingRunShort) {
  const auto hints = [&](const std::string& more, int last_gain) {
    Define(kSquare + more);
    for (int i = 0; i < 50; ++i) {
      Add(Box(2, 0.3, 0.7), 100 - std::min(i, last_gain) - 1e-9 * i);
    }
    return Analyze().hints();
  };
  EXPECT_THAT(hints("result { exitflag: 0 }", 45),
              ElementsAre(HasSubstr("went from 61 to 55")));
  EXPECT_THAT(hints("result { exitflag: 0 }", 30), IsEmpty());
  EXPECT_THAT(hints("result { exitflag: 1 }", 45), IsEmpty());
  EXPECT_THAT(hints("result {} options { maximize: true }", 45), IsEmpty());
  EXPECT_THAT(hints("", 45), IsEmpty());
}

TEST_F(AnalysisTest, ASampleIsBoundedAndKeepsWhatMattersInAnyOrder) {
  Define("problem { nvars: 500 constrained: true }");
  for (int i = 0; i < 3000; ++i) Add({}, Uniform(1, 2));
  history_[1234].set_fval(0);
  history_[1500].set_fval(NAN);
  for (int i = 2000; i < 2200; ++i) {
    history_[i].set_fval(-1);
    history_[i].add_constraints(1);
  }
  const auto kept = [&] {
    Sample sample(session_);
    for (const v1::Evaluation& evaluation : history_) sample.Add(evaluation);
    std::vector<int64_t> ids;
    for (const Row& row : sample.Rows()) ids.push_back(row.id);
    return ids;
  };
  const std::vector<int64_t> ids = kept();
  EXPECT_LE(ids.size(), 500);
  EXPECT_THAT(
      ids, AllOf(Contains(0), Contains(1234), Contains(1500), Contains(2999)));
  const std::vector<v1::Evaluation> again = history_;
  history_.insert(history_.end(), again.begin(), again.end());
  std::ranges::shuffle(history_, random_);
  EXPECT_EQ(kept(), ids);
}

}  // namespace
}  // namespace volery::server::analysis
