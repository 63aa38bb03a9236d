#include "client/cli/evaluation/template.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/files/text_file.h"
#include "client/cli/job/value.h"
#include "common/status_macros.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

constexpr int kId = -1;
constexpr size_t kNone = std::string::npos;
constexpr size_t kMostOtherNames = 1000;

bool IsIdentifier(const std::string& name) {
  return !name.empty() && !absl::ascii_isdigit(name[0]) &&
         std::ranges::all_of(name, [](char letter) {
           return absl::ascii_isalnum(letter) || letter == '_';
         });
}

// 3 for "x3".
std::optional<int> Position(const std::string& name) {
  int position = 0;
  if (IsIdentifier(name) && name[0] == 'x' &&
      absl::SimpleAtoi(name.substr(1), &position)) {
    return position;
  }
  return std::nullopt;
}

bool IsScript(const std::string& word) {
  return word.find_first_of(" \t\n(") != kNone;
}

bool IsNumber(const v1::Choice& choice) {
  return choice.has_integer() || choice.has_real();
}

// Why `format` cannot show every value of a variable, or null.
const char* Mismatch(const ValueFormat& format, const v1::Problem& problem,
                     int variable) {
  const v1::Variable::KindCase kind = format::VariableKind(problem, variable);
  if (kind == v1::Variable::kReal && format.type == 'd') {
    return "a real is no whole number; write .0f to round it";
  }
  if (kind != v1::Variable::kCategorical || !format.needs_number()) {
    return nullptr;
  }
  const auto& choices = problem.variables(variable).categorical().choices();
  if (format.type == 'd' &&
      !std::ranges::all_of(choices, &v1::Choice::has_integer)) {
    return "not all of its choices are whole numbers";
  }
  return std::ranges::all_of(choices, IsNumber)
             ? nullptr
             : "not all of its choices are numbers";
}

std::string Formatted(const ValueFormat& format, const Filling& filling,
                      int variable) {
  if (variable == kId) return format.Number(filling.id, /*is_real=*/false);
  const double value = filling.x[variable];
  const v1::Choice* choice =
      format::FindChoice(filling.problem, variable, value);
  if (choice == nullptr) {
    return format.Number(
        value,
        format::VariableKind(filling.problem, variable) == v1::Variable::kReal);
  }
  if (!IsNumber(*choice)) return format.Text(format::ChoiceText(*choice));
  return format.Number(choice->has_real() ? choice->real() : choice->integer(),
                       choice->has_real());
}

}  // namespace

Filling::Filling(const v1::Problem& problem, int64_t id,
                 std::span<const double> x)
    : problem(problem), id(id), x(x) {
  if (!x.empty()) active = format::ActiveVariables(problem, x);
}

std::vector<std::string> Filling::Texts() const {
  std::vector<std::string> texts(x.size());
  for (size_t i = 0; i < x.size(); ++i) {
    texts[i] = format::ValueText(problem, i, x[i]);
  }
  return texts;
}

class Template::Parser {
 public:
  Parser(const v1::Problem& problem, bool is_file)
      : problem_(problem),
        names_(format::VariableNames(problem)),
        is_file_(is_file) {
    for (size_t i = 0; i < names_.size(); ++i) indices_.emplace(names_[i], i);
    indices_.emplace("id", kId);
  }

  bool HasVariable(const std::string& name) const {
    return indices_.contains(name);
  }

  absl::StatusOr<Template> Parse(const std::string& text) const {
    Template parsed;
    parsed.is_file_ = is_file_;
    size_t copied = 0;
    for (size_t open = text.find('{'); open != kNone;) {
      const size_t close = text.find_first_of("{}", open + 1);
      if (close == kNone) break;
      if (text[close] == '}' && (open == 0 || text[open - 1] != '$')) {
        parsed.text_.append(text, copied, open - copied);
        VOLERY_RETURN_IF_ERROR(AddBraces(text, open, close, parsed));
        copied = close + 1;
      }
      open = text.find('{', close);
    }
    parsed.text_.append(text, copied);
    return parsed;
  }

 private:
  absl::Status AddBraces(const std::string& text, size_t open, size_t close,
                         Template& parsed) const {
    const std::string inner = text.substr(open + 1, close - open - 1);
    std::optional<Hole> hole = FindHole(inner, text);
    const bool is_doubled =
        open > 0 && text[open - 1] == '{' && text[close + 1] == '}';
    if (is_doubled && (hole || (!is_file_ && IsIdentifier(inner)))) {
      parsed.text_ += inner;  // Between the outer braces.
    } else if (hole) {
      VOLERY_RETURN_IF_ERROR(CheckFormat(*hole));
      hole->position = parsed.text_.size();
      parsed.holes_.push_back(*std::move(hole));
    } else {
      if (!is_file_) VOLERY_RETURN_IF_ERROR(CheckUnknown(inner, text));
      if (parsed.other_names_.size() < kMostOtherNames && inner.size() < 100) {
        parsed.other_names_.insert(inner);
      }
      absl::StrAppend(&parsed.text_, "{", inner, "}");
    }
    return absl::OkStatus();
  }

  std::optional<Hole> FindHole(const std::string& inner,
                               const std::string& text) const {
    if (const std::optional<int> variable = Resolve(inner)) {
      return Hole{.variable = *variable, .spelling = inner};
    }
    const size_t colon = inner.rfind(':');
    if (colon == kNone) return std::nullopt;
    const std::optional<int> variable = Resolve(inner.substr(0, colon));
    if (!variable) return std::nullopt;
    const auto format = ValueFormat::Parse(inner.substr(colon + 1));
    // A script on the command line may have formats and objects of its own.
    if (!format || (!is_file_ && (format->type == 0 || IsScript(text)))) {
      return std::nullopt;
    }
    return Hole{.variable = *variable, .spelling = inner, .format = format};
  }

  // A file from Windows spells a name in its own code page.
  std::optional<int> Resolve(const std::string& name) const {
    const auto found =
        indices_.find(is_file_ ? StrayBytesAsLatin1(name) : name);
    if (found != indices_.end()) return found->second;
    const int position = is_file_ ? 0 : Position(name).value_or(0);
    if (position >= 1 && position <= std::ssize(names_)) return position - 1;
    return std::nullopt;
  }

  absl::Status CheckFormat(const Hole& hole) const {
    if (!hole.format || hole.variable == kId) return absl::OkStatus();
    const char* cause = Mismatch(*hole.format, problem_, hole.variable);
    if (cause == nullptr) return absl::OkStatus();
    return absl::InvalidArgumentError(absl::StrCat(
        "the format of {", hole.spelling, "} does not fit: ", cause));
  }

  // A script has braces of its own, so there only a near miss is suspect.
  absl::Status CheckUnknown(const std::string& name,
                            const std::string& text) const {
    if (!IsIdentifier(name)) return absl::OkStatus();
    std::string hint = DidYouMean(name, names_);
    if (Position(name)) {
      hint = absl::StrCat("; the number of variables is ", names_.size());
    }
    if (IsScript(text) && hint.empty()) return absl::OkStatus();
    return absl::InvalidArgumentError(
        absl::StrCat("the placeholder {", name, "} names no variable", hint,
                     " (write {{", name, "}} for the braces themselves)"));
  }

  const v1::Problem& problem_;
  const std::vector<std::string> names_;
  const bool is_file_;
  std::map<std::string, int> indices_;
};

absl::StatusOr<Template> Template::ParseWord(const std::string& text,
                                             const v1::Problem& problem) {
  Template plain;
  if (text.find('{') == kNone) {
    plain.text_ = text;
    return plain;
  }
  const Parser parser(problem, /*is_file=*/false);
  plain.all_values_ = text == "{x}" && !parser.HasVariable("x");
  if (plain.all_values_) return plain;
  return parser.Parse(text);
}

absl::StatusOr<Template> Template::ParseFile(const std::string& bytes,
                                             const v1::Problem& problem) {
  const Parser parser(problem, /*is_file=*/true);
  // A binary file may only look like UTF-16.
  if (const char* encoding = WideEncoding(bytes)) {
    if (const auto text = Recode(bytes, encoding, "UTF-8"); text.ok()) {
      VOLERY_ASSIGN_OR_RETURN(Template wide, parser.Parse(*text));
      wide.encoding_ = encoding;
      if (wide.text_ != *text) return wide;
    }
  }
  return parser.Parse(bytes);
}

absl::StatusOr<std::string> Template::Fill(const Filling& filling) const {
  if (all_values_) return absl::StrJoin(filling.Texts(), " ");
  std::string text;
  size_t copied = 0;
  for (const auto& [position, variable, spelling, format] : holes_) {
    const std::string value =
        format ? Formatted(*format, filling, variable)
        : variable == kId
            ? absl::StrCat(filling.id)
            : format::ValueText(filling.problem, variable, filling.x[variable]);
    // It would shift the columns after it.
    if (is_file_ && variable != kId && format && format->width > 0 &&
        Columns(value) > format->width) {
      return absl::OutOfRangeError(
          absl::StrCat(value, " is too wide for {", spelling, "}"));
    }
    text.append(text_, copied, position - copied).append(value);
    copied = position;
  }
  text.append(text_, copied);
  if (encoding_ == nullptr) return text;
  return Recode(std::move(text), "UTF-8", encoding_);
}

bool Template::IsInactive(const Filling& filling) const {
  bool has_variable = false;
  for (const Hole& hole : holes_) {
    if (hole.variable == kId) continue;
    if (filling.active[hole.variable]) return false;
    has_variable = true;
  }
  return has_variable;
}

bool Template::Uses(int variable) const {
  return all_values_ ||
         std::ranges::count(holes_, variable, &Hole::variable) > 0;
}

}  // namespace volery::cli
