#include "client/cli/evaluation/template.h"

#include <random>

#include "absl/strings/str_cat.h"
#include "client/cli/files/text_file.h"
#include "gmock/gmock.h"
#include "tests/formats/messages.h"

namespace volery::cli {
namespace {

using ::testing::HasSubstr;

// The filled text, or the error.
std::string Filled(const absl::StatusOr<Template>& parsed,
                   const v1::Problem& problem, double rate) {
  if (!parsed.ok()) return std::string(parsed.status().message());
  const std::vector<double> x = {rate, 42, 0, 1};
  const auto text = parsed->Fill(Filling(problem, 7, x));
  return text.ok() ? *text : std::string(text.status().message());
}

std::string File(const std::string& bytes, double rate = 0.25,
                 const v1::Problem& problem = Mixed()) {
  return Filled(Template::ParseFile(bytes, problem), problem, rate);
}

std::string Word(const std::string& text) {
  return Filled(Template::ParseWord(text, Mixed()), Mixed(), 0.25);
}

TEST(Template, FillsOnlyItsOwnBraces) {
  EXPECT_EQ(File(R"({"a":{rate},"b":{"c":{depth}}} {{rate}*2} {kernel}{id})"),
            R"({"a":0.25,"b":{"c":42}} {0.25*2} rbf7)");
  EXPECT_EQ(File("{{rate}} {{rate:8.3f}}"), "{rate} {rate:8.3f}");
  const std::string others =
      "{R1} {{jinja}} ${rate} {x1} {x} { rate } {rate: 2} {rat} {} }{ {";
  EXPECT_EQ(File(others), others);
}

TEST(Template, KeepsEveryOtherByte) {
  std::mt19937 random(6);
  for (int i = 0; i < 500; ++i) {
    std::string noise(random() % 200, ' ');
    for (char& byte : noise) {
      byte = random() % 3 == 0 ? "{}\r\n\0"[random() % 5] : random();
    }
    const auto amid = [&](const char* text) {
      return absl::StrCat("\xFF\xFE", noise, " ", text, noise);
    };
    ASSERT_EQ(File(amid("{rate}")), amid("0.25"));
  }
}

TEST(Template, WritesValuesInTheEncodingOfTheFile) {
  v1::Problem problem = Mixed();
  problem.mutable_variables(0)->set_name("höhe");
  for (const char* encoding :
       {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE", "UTF-8"}) {
    const auto encoded = [&](const std::string& text) {
      return Recode("\uFEFF" + text, "UTF-8", encoding).value();
    };
    EXPECT_EQ(File(encoded("µ={höhe}\r\n"), 0.25, problem),
              encoded("µ=0.25\r\n"));
  }
  EXPECT_EQ(File("\xB5={h\xF6he}\r", 0.25, problem), "\xB5=0.25\r");
}

// The expected texts are Python's.
TEST(Template, FormatsNumbers) {
  EXPECT_EQ(File("{rate:10.3e}|{rate:<8.1E}|{rate:+08.2f}|{rate:.3}|{rate:g}",
                 1234.5678),
            " 1.235e+03|1.2E+03 |+1234.57|1.23e+03|1234.57");
  EXPECT_EQ(
      File(
          "{depth:5d}|{depth:05}|{depth:.1f}|{kernel:5}|{kernel:>5s}|{id:03d}"),
      "   42|00042|42.0|rbf  |  rbf|007");
  EXPECT_EQ(File("{rate:%-7.3f}|{rate:%7.3f}|{rate:07.2f}", -0.25),
            "-0.250 | -0.250|-000.25");
}

TEST(Template, AWidthAloneIsFilledWithDigitsAndAPoint) {
  EXPECT_EQ(File("{rate:8}", 1.0 / 3), "0.333333");
  EXPECT_EQ(File("{rate:8}", -1e-7 / 3), "-3.3e-08");
  EXPECT_EQ(File("{rate:8}", 5), "     5.0");
}

TEST(Template, AFormatThatDoesNotFitIsAnError) {
  EXPECT_EQ(File("{rate:6.3f}", 123.0), "123.000 is too wide for {rate:6.3f}");
  EXPECT_THAT(File("{rate:5d}"), HasSubstr("no whole number"));
  EXPECT_THAT(File("{kernel:5.1f}"), HasSubstr("not all of its choices"));
}

TEST(Template, AScriptOnTheCommandLineKeepsItsOwnFormats) {
  EXPECT_EQ(Word("--rate={rate:.1e}"), "--rate=2.5e-01");
  EXPECT_EQ(Word("print(f'{rate:.1e}', {x2})"), "print(f'{rate:.1e}', 42)");
  EXPECT_EQ(Word("{rate:2}"), "{rate:2}");
}

}  // namespace
}  // namespace volery::cli
