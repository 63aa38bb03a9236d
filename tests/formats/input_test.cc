#include <bit>
#include <cmath>
#include <fstream>
#include <random>

#include "client/cli/files/initial_swarm.h"
#include "client/cli/files/text_file.h"
#include "gmock/gmock.h"
#include "tests/formats/messages.h"

namespace volery::cli {
namespace {

using std::string_literals::operator""s;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

template <typename T>
std::string Error(const absl::StatusOr<T>& result) {
  EXPECT_EQ(result.status().code(), absl::StatusCode::kInvalidArgument);
  return std::string(result.status().message());
}

std::vector<double> Points(const std::string& text, const v1::Problem& problem,
                           int max_rows = 1000) {
  const auto points = ParseInitialSwarm(text, problem, max_rows);
  EXPECT_EQ(points.status(), absl::OkStatus()) << text;
  return points.value_or(std::vector<double>());
}

std::string Refusal(const std::string& text, const v1::Problem& problem) {
  SCOPED_TRACE(text.substr(0, 100));
  return Error(ParseInitialSwarm(text, problem, 1000));
}

TEST(Text, EncodingsAndLineEndsGiveOneText) {
  for (const std::string& bytes : {
           "é,1\n2\n"s,
           "\xEF\xBB\xBFé,1\r\n2\r\n"s,
           "é,1\r2\r\x1A"s,
           "\xFF\xFE\xE9\0,\0001\0\r\0\n\0002\0\n\0"s,
           "\xFE\xFF\0\xE9\0,\0001\0\n\0002\0\n"s,
           "\xE9\0,\0001\0\n\0002\0\n\0"s,
           "\xFF\xFE\0\0\xE9\0\0\0,\0\0\0001\0\0\0\n\0\0\0002\0\0\0\n\0\0\0"s,
       }) {
    EXPECT_EQ(DecodeText(bytes).value_or("refused"), "é,1\n2\n");
  }
}

TEST(Text, OtherBytesAreRefusedWithTheCause) {
  EXPECT_THAT(Error(DecodeText("a\r\ncaf\xE9\r\n")),
              HasSubstr("line 2: the byte 0xE9 is not UTF-8"));
  EXPECT_THAT(Error(DecodeText("\xFF\xFEx\0y"s)), HasSubstr("cut off"));
  EXPECT_THAT(Error(DecodeText("PK\x03\x04")), HasSubstr("workbook"));
  EXPECT_THAT(Error(DecodeText("\0\0\0\0"s)), HasSubstr("binary"));
}

TEST(Text, FilesHaveASizeLimit) {
  const std::string path = testing::TempDir() + "volery-text-" +
                           std::to_string(std::random_device()());
  std::ofstream(path) << "12345";
  EXPECT_EQ(ReadTextFile(path, 5).value_or("refused"), "12345");
  EXPECT_THAT(Error(ReadTextFile(path, 4)), HasSubstr("limit of 4 bytes"));
  std::remove(path.c_str());
  EXPECT_EQ(Error(ReadTextFile(path, 5)), path + ": No such file or directory");
  EXPECT_THAT(Error(ReadTextFile("/dev/zero", 1 << 20)), HasSubstr("limit"));
  EXPECT_THAT(Error(ReadTextFile(testing::TempDir(), 5)),
              HasSubstr("directory"));
}

TEST(InitialSwarm, EveryFormGivesTheSamePoints) {
  for (const char* text : {
           "1.5,-2\n0.00001,4\n",
           "x1,x2\n1.5,-2\n1e-5,4",
           "x2,note,X1\n-2,\"a,\n\"\"b\",1.5\n4,,1E-05\n",
           "width,height\n1.5,-2\n1e-5,4\n",
           "1,5;-2\n1,0E-05;4\n",
           "sep=;\nx1;x2\n1.5;-2\n1e-5;4\n",
           "\"1,5\",-2\n\"0,00001\",4\n",
           "1,5\t-2\n1e-5\t4\n",
           "1.5|-2\n1e-5|4\n",
           "# written on Monday, 2026\n1.5,-2\n# 3,4\n1e-5,4\n",
           "id,x1,x2\n0,1.5,-2\n#1,3,4\n2,1e-5,4\n",
           "# x1 x2\n  1.5   -2\n# note\n1e-5 \t 4\n",
           "Start of run 3, by hand\n\n1.5,-2\n,\n\n1e-5,4,\n",
           "Values of x1 and x2\n1.5,-2\n1e-5,4\n",
           "Seed;42\n;\nx1;x2\n1,5;-2\n;\n1e-5;4\n",
           ",1.5,-2\n,1e-5,4\n",
           ",x1,x2\n0,1.5,-2\n1,1e-5,4\n",
           " +1.5 ,\t\"\u22122\"\n\u00A01e-5, 4.\n",
           "x1,x2,fval\n1.5,-2,Inf\nx1,x2,fval\n1e-5,4,NaN\n",
       }) {
    EXPECT_THAT(Points(text, Reals(2)), ElementsAre(1.5, -2, 1e-5, 4)) << text;
  }
}

TEST(InitialSwarm, DecimalCommasFollowTheWholeFile) {
  EXPECT_THAT(Points("1,234;2\n", Reals(2)), ElementsAre(1.234, 2));
  EXPECT_THAT(Points("1.234;2.5\n", Reals(2)), ElementsAre(1.234, 2.5));
  EXPECT_THAT(Points("x1\n1,234\n2,5\n", Reals(1)), ElementsAre(1.234, 2.5));
  EXPECT_THAT(Points("1,5\n", Reals(2)), ElementsAre(1, 5));
}

TEST(InitialSwarm, DoubtIsAnErrorThatNamesTheCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"", "no row of values"},
      {"x1,x2\n", "no row of values"},
      {"1.234;2\n", "line 1: \"1.234\" is ambiguous"},
      {"1,234\t2\n", "line 1: \"1,234\" is ambiguous"},
      {"1,5;2\n1.5;2\n", "use one decimal mark"},
      {"1.234,5;2\n", "thousands separator"},
      {"x1,x2\n1,5,2,5\n", "line 2: there are 4 cells, but the header has 2"},
      {"1,2,3\n", "the problem has 2 variables"},
      {"1,2\n\n3\n", "line 3: x2 is empty"},
      {"1,2\n,3\n", "line 2: x1 is empty"},
      {"1.o,2\n3,4\n", "line 1: x1 is \"1.o\""},
      {"1,2\n3,Inf\n", "line 2: x2 is \"Inf\", but must be finite"},
      {"1,2\n\"3,4\n", "line 2: a quotation mark is never closed"},
      {"x0,x1\n1,2\n", "no column is called \"x2\""},
      {"x1,x2,x1\n1,2,3\n", "more than one column is called \"x1\""},
      {"x1,x2,x3\n1,2,3\n", "there is a column x3"},
  };
  for (const auto& [text, cause] : cases) {
    EXPECT_THAT(Refusal(text, Reals(2)), HasSubstr(cause)) << text;
  }
  EXPECT_THAT(Refusal("1,5\n2,5\n", Reals(1)), HasSubstr("ambiguous"));
}

TEST(InitialSwarm, ValuesMustSuitTheirVariables) {
  EXPECT_THAT(
      Points("0,5;3;TRUE;false\n1;4,0;2;1\n1;5; RBF ;0\n1;6;=1+1;0", Mixed()),
      ElementsAre(0.5, 3, 4, 0, 1, 4, 3, 1, 1, 5, 0, 0, 1, 6, 1, 0));
  EXPECT_THAT(Refusal("1,2.5,rbf,0", Mixed()), HasSubstr("whole number"));
  EXPECT_THAT(Refusal("1,2,poly,0", Mixed()), HasSubstr("one of \"rbf\", "));
  EXPECT_THAT(Refusal("1,2,rbf,2", Mixed()), HasSubstr("0, 1, true or false"));
  EXPECT_THAT(Refusal("a,b,c,d\n1,2,rbf,0", Mixed()),
              HasSubstr("no column is called \"rate\""));
}

TEST(InitialSwarm, ASpreadsheetsErrorIsNoComment) {
  v1::Problem problem;
  problem.set_nvars(2);
  EXPECT_THAT(Refusal("1,2\n#N/A,#N/A\n", problem), HasSubstr("line 2"));
  EXPECT_THAT(Refusal("1,2\n#DIV/0!,3\n", problem), HasSubstr("line 2"));
}

TEST(InitialSwarm, LegacyBytesMatterOnlyInCellsThatAreUsed) {
  for (const char* text : {
           "Messreihe M\xE4rz\nx1;x2\n1,5;2\n",
           "Messreihe M\xE4rz\n1.5,2\n",
           "x1,Pr\374fer,x2\n1.5,M\xFCller,2\n",
           "# Dicke in \xB5m\n1.5 2\n",
           "L\xE4nge,H\xF6he\n1.5,2\n",
       }) {
    EXPECT_THAT(Points(text, Reals(2)), ElementsAre(1.5, 2)) << text;
  }
  // With no-break spaces, which must not turn a point or a header into a title.
  for (const char* text :
       {"1,2\n3\xB5,4\n", "1\xA0,2\xA0\n3,4\n", "x2\xA0,x1\xA0\n3,4\n"}) {
    EXPECT_THAT(Refusal(text, Reals(2)), HasSubstr("is not UTF-8")) << text;
  }
  v1::Problem problem = Mixed();
  problem.mutable_variables(0)->set_name("höhe");
  EXPECT_THAT(Refusal("h\xF6he,depth,kernel,x4\n1,2,rbf,0\n", problem),
              HasSubstr("line 1: the byte 0xF6 is not UTF-8"));
  EXPECT_THAT(Refusal("1,2,gr\xFCn,0\n", problem), HasSubstr("is not UTF-8"));
}

TEST(InitialSwarm, OnlyAnInactiveVariableMayBeLeftOut) {
  v1::Problem problem = Mixed();
  *problem.mutable_variables(1)->add_when() =
      FromText<v1::Condition>("variable: 'kernel' values { text: 'rbf' }");
  EXPECT_THAT(Points("1,,true,0\n1,7,rbf,0\n", problem),
              ElementsAre(1, 0, 4, 0, 1, 7, 0, 0));
  EXPECT_THAT(Points("rate,kernel,x4\n1,true,0\n", problem),
              ElementsAre(1, 0, 4, 0));
  EXPECT_THAT(Refusal("1,,rbf,0\n", problem), HasSubstr("depth is empty"));
}

TEST(InitialSwarm, KeepsTheFirstRows) {
  EXPECT_THAT(Points("1\n2\n3\n", Reals(1), 2), ElementsAre(1, 2));
}

TEST(InitialSwarm, ReadsOurOwnExportExactly) {
  v1::Problem problem = Mixed();
  problem.mutable_variables(0)->set_name("fval");
  problem.mutable_variables(1)->set_name("-a;\"b\"");
  auto* kernel = problem.mutable_variables(2)->mutable_categorical();
  for (const char* text : {"'=1+1", "-3", " padded ", "two\nlines", "", "#"}) {
    kernel->add_choices()->set_text(text);
  }
  std::mt19937_64 random(2);
  std::vector<v1::Evaluation> rows(300);
  std::vector<double> expected;
  for (v1::Evaluation& row : rows) {
    row.add_x(std::bit_cast<double>(random() & ~(uint64_t{1} << 52)));
    for (const int count : {1'000'000, kernel->choices_size(), 2}) {
      row.add_x(random() % count);
    }
    row.set_fval(-INFINITY);
    row.set_failure("Traceback:\n\"x\", line 1; =2");
    expected.insert(expected.end(), row.x().begin(), row.x().end());
  }
  EXPECT_EQ(
      Points(Exported(problem, rows, format::ExportFormat::kCsv), problem),
      expected);
}

TEST(InitialSwarm, ScrambledTextGivesWholeFiniteRowsOrAnError) {
  constexpr std::string_view kAlphabet = "0112x.,,;\t \"\n\n#e-";
  std::mt19937 random(3);
  int accepted = 0;
  for (int i = 0; i < 20'000; ++i) {
    std::string text(random() % 16, ' ');
    for (char& c : text) c = kAlphabet[random() % kAlphabet.size()];
    const auto points = ParseInitialSwarm(text, Reals(2), 10);
    if (!points.ok()) continue;
    ++accepted;
    ASSERT_EQ(points->size() % 2, 0) << text;
    for (const double value : *points)
      ASSERT_TRUE(std::isfinite(value)) << text;
  }
  EXPECT_GT(accepted, 50);
}

}  // namespace
}  // namespace volery::cli
