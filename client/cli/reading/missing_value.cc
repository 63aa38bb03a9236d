#include "client/cli/reading/missing_value.h"

#include <algorithm>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "client/cli/reading/number_text.h"
#include "client/cli/reading/plain_text.h"

namespace volery::cli {
namespace {

using Kind = Blank::Kind;
using Names = std::initializer_list<std::string_view>;

constexpr size_t kNone = std::string_view::npos;
// How far from a word its line is looked at.
constexpr size_t kReach = 200;
// More stars than this make a rule across the page.
constexpr size_t kWidestField = 30;
// As many as mark a number as significant or best.
constexpr size_t kMostMarks = 3;

// What languages print for no value.
const Names kNothings = {
    "none",    "null",      "nil",   "na",   "n/a",      "nothing",
    "missing", "undefined", "undef", "#n/a", "na_real_", "na_integer_",
    "nan%",    "inf%",      "nanms", "nans", "nanq",     "masked"};
// What an objective tends to be called.
const Names kValueNames = {"acc",       "accuracy", "auc",    "chi2",   "cost",
                           "energy",    "err",      "error",  "f",      "f1",
                           "fitness",   "fun",      "fval",   "fx",     "loss",
                           "mae",       "metric",   "misfit", "mse",    "obj",
                           "objective", "residual", "result", "reward", "rms",
                           "rmse",      "score",    "value",  "y"};
// What may well be empty after a good evaluation.
const Names kRemarkNames = {
    "checkpoint", "comment",   "config",  "device",   "err",     "error",
    "errors",     "exception", "failure", "failures", "file",    "log",
    "message",    "model",     "msg",     "note",     "notes",   "path",
    "reason",     "seed",      "status",  "stderr",   "warning", "warnings"};
const Names kFailures = {"aborted", "crashed", "diverged", "error",
                         "fail",    "failed",  "invalid",  "overflow",
                         "timeout", "unknown"};
const Names kCounterNames = {
    "batch", "cycle",     "epoch", "fold", "gen",  "generation", "it",
    "iter",  "iteration", "round", "run",  "step", "trial"};

bool IsAmong(std::string_view name, Names names) {
  return std::ranges::find(names, name) != names.end();
}

// By any part of it, as in val_loss or train/loss.
bool NamesValue(const std::string& label) {
  for (const auto part : absl::StrSplit(label, absl::ByAnyChar("_-./"))) {
    if (IsAmong({part.data(), part.size()}, kValueNames)) return true;
  }
  return false;
}

std::string Lower(std::string_view text) {
  return absl::AsciiStrToLower(std::string(text));
}

std::string_view LineBefore(const Word& word) {
  const std::string_view near = word.before.substr(
      word.before.size() - std::min(word.before.size(), kReach));
  return near.substr(near.rfind('\n') + 1);
}

std::string_view LineAfter(const Word& word) {
  const std::string_view near = word.after.substr(0, kReach);
  return near.substr(0, near.find('\n'));
}

// The word before, on the same line, unless that is a number.
std::string Label(const Word& word) {
  std::string_view line = LineBefore(word);
  while (true) {
    line = line.substr(0, line.find_last_not_of(kSeparators) + 1);
    const std::string_view last =
        line.substr(line.find_last_of(kSeparators) + 1);
    line.remove_suffix(last.size());
    if (!IsAmong(last, {"is", "was", "of", "tensor", "np.float64", "-"})) {
      return WordNumber(last) ? "" : Lower(last);
    }
  }
}

bool IsAlone(const Word& word) {
  return LineBefore(word).find_first_not_of(kSeparators) == kNone &&
         LineAfter(word).find_first_not_of(kSeparators) == kNone;
}

bool IsAssigned(const Word& word) {
  const std::string_view line = LineBefore(word);
  const size_t sign = line.find_last_not_of(" \t\"'");
  return sign != kNone && (line[sign] == '=' || line[sign] == ':');
}

// Whether a run of stars frames or marks text instead of filling a field.
bool IsDecoration(const Word& word) {
  if (word.text.size() < 2 || word.text.size() > kWidestField) return true;
  if (IsAlone(word)) {
    // The lower edge of a box.
    const std::string_view above = word.before.substr(
        word.before.size() - std::min(word.before.size(), 10 * kReach));
    const std::string edge = std::string(word.text) + '\n';
    return above.starts_with(edge) || above.find('\n' + edge) != kNone;
  }
  if (Trim(LineBefore(word)).starts_with('*')) return true;
  if (!Label(word).empty()) return false;
  return word.text.size() <= kMostMarks ||
         (Trim(LineBefore(word)).empty() &&
          std::ranges::any_of(LineAfter(word), absl::ascii_isalpha));
}

// For a label with no word after its "=" or ":".
std::optional<Kind> EmptyAssignment(const Word& label) {
  std::string_view rest = LineAfter(label);
  rest.remove_prefix(std::min(rest.find_first_not_of(" \t\"'"), rest.size()));
  const bool is_colon = rest.starts_with(':');
  if ((!is_colon && !rest.starts_with('=')) || rest.starts_with("==")) {
    return std::nullopt;
  }
  const size_t next = rest.find_first_not_of(" \t\"'()[]{}", 1);
  if (next == kNone) return is_colon ? Kind::kHeading : Kind::kNothing;
  if (rest[next] == ',' || rest[next] == ';' || rest[next] == '|') {
    return Kind::kNothing;
  }
  // As in "loss= time=3".
  const size_t end = rest.find_first_of(kSeparators, next);
  if (!is_colon && next > 1 && end != kNone && rest[end] == '=') {
    return Kind::kNothing;
  }
  return std::nullopt;
}

std::optional<Kind> KindOfValue(const Word& word) {
  const std::string_view text =
      word.text.substr(0, word.text.find_last_not_of(".!") + 1);
  if (IsAmong(Lower(text.substr(0, kReach)), kNothings)) {
    // "Missing file ignored" and "none found" are prose.
    const std::string_view next = Trim(LineAfter(word));
    const bool goes_on = !next.empty() && absl::ascii_isalpha(next[0]);
    if (!goes_on || IsAssigned(word) || NamesValue(Label(word))) {
      return Kind::kNothing;
    }
  }
  if (!text.empty() && text.find_first_not_of('*') == kNone) {
    if (IsDecoration(word)) return std::nullopt;
    return Kind::kStars;
  }
  if (!IsAssigned(word)) return std::nullopt;
  if (text.find_first_not_of("-?") == kNone) return Kind::kNothing;
  return IsAmong(Lower(text), kFailures) ? Kind::kFailure : Kind::kWord;
}

}  // namespace

std::optional<Blank> FindBlank(const Word& word) {
  const size_t position = word.before.size();
  if (const std::optional<Kind> kind = EmptyAssignment(word)) {
    return Blank{*kind, Lower(word.text), position};
  }
  // A field that overflows leaves no blank after its label.
  if (const size_t stars = word.text.find('*');
      stars != kNone && stars > 0 && word.text.size() - stars > kMostMarks &&
      word.text.find_first_not_of('*', stars) == kNone) {
    return Blank{Kind::kStars, Lower(word.text.substr(0, stars)), position};
  }
  const std::optional<Kind> kind = KindOfValue(word);
  if (!kind) return std::nullopt;
  return Blank{*kind, Label(word), position};
}

bool Displaces(const Blank& blank, const Word& number) {
  const std::string label = Label(number);
  const bool counts =
      IsAmong(label, kCounterNames) && number.text.find('.') == kNone;
  if (blank.kind == Kind::kWord) return counts && NamesValue(blank.label);
  // The same thing has been printed again, with no number this time.
  if (!label.empty() && label == blank.label) return true;
  if (blank.kind == Kind::kFailure) {
    return counts ||
           (NamesValue(blank.label) && !IsAmong(blank.label, kRemarkNames));
  }
  if (counts) return true;
  if (IsAmong(blank.label, kRemarkNames)) return false;
  if (NamesValue(blank.label)) return true;
  if (blank.label.empty()) {
    return blank.kind != Kind::kStars || !NamesValue(label);
  }
  const bool shares_line = blank.position < number.before.size() +
                                                number.text.size() +
                                                LineAfter(number).size();
  if (blank.kind == Kind::kHeading && !shares_line) return false;
  return !NamesValue(label) && !IsAlone(number);
}

}  // namespace volery::cli
