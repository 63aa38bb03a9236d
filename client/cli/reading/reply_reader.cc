#include "client/cli/reading/reply_reader.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cli/reading/last_numbers.h"
#include "client/cli/reading/number_text.h"
#include "client/cli/reading/plain_text.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

using Role = Selector::Role;

constexpr size_t kNone = std::string_view::npos;

bool HasOnlyNumbers(std::string_view line) {
  bool has_any = false;
  for (const auto word :
       absl::StrSplit(absl::string_view(line.data(), line.size()),
                      absl::ByAnyChar(" \t,"), absl::SkipEmpty())) {
    if (!BareNumber({word.data(), word.size()})) return false;
    has_any = true;
  }
  return has_any;
}

// At or below 0 where `number` is within the limits.
double Excess(double number, const Pick& pick) {
  if (!pick.lower) return number - pick.upper.value_or(0);
  const double below = *pick.lower - number;
  return pick.upper ? std::max(below, number - *pick.upper) : below;
}

// Deals `numbers` to the objectives, then to whichever of the constraints and
// equalities `outcome` has none of.
absl::Status Deal(const std::vector<double>& numbers, const ReplyFormat& format,
                  Outcome& outcome) {
  const size_t values = format.value_count();
  const size_t constraints =
      outcome.constraints.empty() ? format.constraints : 0;
  const size_t equalities = outcome.equalities.empty() ? format.equalities : 0;
  if (numbers.size() != values + constraints + equalities) {
    return absl::InvalidArgumentError(
        absl::StrCat("gave ", numbers.size(), " numbers, but the job needs ",
                     values + constraints + equalities));
  }
  const auto first_constraint = numbers.begin() + values;
  const auto first_equality = first_constraint + constraints;
  if (format.objectives.empty()) {
    outcome.fval = numbers[0];
  } else {
    outcome.fvals.assign(numbers.begin(), first_constraint);
  }
  if (constraints > 0) {
    outcome.constraints.assign(first_constraint, first_equality);
  }
  if (equalities > 0) outcome.equalities.assign(first_equality, numbers.end());
  return absl::OkStatus();
}

// Why `outcome` cannot count, or empty.
std::string Flaw(const Outcome& outcome, const ReplyFormat& format) {
  if (outcome.fvals.size() != format.objectives.size()) {
    return absl::StrCat("gave values for ", outcome.fvals.size(),
                        " objectives, but the job has ",
                        format.objectives.size());
  }
  if (format.objectives.empty() && std::isnan(outcome.fval)) {
    return "gave NaN as its value";
  }
  for (size_t i = 0; i < outcome.fvals.size(); ++i) {
    if (std::isnan(outcome.fvals[i])) {
      return "gave NaN for " + format.objectives[i];
    }
  }
  const size_t constraints = outcome.constraints.size();
  const size_t equalities = outcome.equalities.size();
  if (format.constrained && format.constraints + format.equalities == 0) {
    if (constraints + equalities > 0) return "";
    return "gave no constraints, but the session has some; say how many with "
           "--constraints and --equalities";
  }
  if (constraints == format.constraints && equalities == format.equalities) {
    return "";
  }
  return absl::StrCat("gave ", constraints, " constraints and ", equalities,
                      " equalities, but the job declares ", format.constraints,
                      " and ", format.equalities);
}

// JSON that cannot be a reply, yet whose last number may well not be the value.
// With one key, that number can be nothing else.
bool IsDoubtfulJson(std::string_view text, const std::optional<Value>& object) {
  const std::string_view last = Trim(text.substr(text.rfind('\n') + 1));
  if (object) {
    return object->items.size() != 1 &&
           (last.starts_with('{') || text.starts_with('{'));
  }
  return last.starts_with('{') && last.find("\"fval\"") != kNone &&
         last.find(',') != kNone;
}

}  // namespace

ReplyReader::ReplyReader(const ReplyFormat& format, int64_t id)
    : format_(format), id_(id) {
  sources_.try_emplace(kStandardOutput, format, kStandardOutput);
  if (format.report) {
    report_search_.emplace(*format.report, PatternSearch::Keep::kAll);
  }
}

void ReplyReader::Add(std::string_view lines) {
  if (format_.persistent) {
    while (!lines.empty()) AddPersistentLine(Trim(TakeFirstLine(lines)));
    return;
  }
  FindReports(lines);
  sources_.at(kStandardOutput).Add(lines);
}

void ReplyReader::AddPersistentLine(std::string_view line) {
  if (line.empty()) return;
  const std::string whole = std::string(line) + '\n';
  // The pattern of the value may well match each report too.
  const bool is_report = FindReports(whole);
  const bool is_reply = !is_report && IsReplyLine(line);
  if (has_reply()) {
    reply_count_ += is_reply;
    return;
  }
  // Picks may read the lines before the reply, but the last numbers may not.
  if (is_reply || !format_.selectors.empty()) {
    sources_.at(kStandardOutput).Add(whole);
  }
  reply_count_ = is_reply;
  if (is_reply || is_report) return;
  ignored_line_ = LineAround(line, 0);
  if (line.starts_with('{') && ignored_json_.empty()) {
    ignored_json_ = ignored_line_;
  }
}

bool ReplyReader::IsReplyLine(std::string_view line) const {
  const std::optional<Value> object =
      line.starts_with('{') ? FinalObject(line) : std::nullopt;
  if (object && IsReply(*object, format_.objectives)) return true;
  if (!format_.picks_values()) return HasOnlyNumbers(line);
  // The last of the values ends the reply.
  const Selector& last = *std::find_if(
      format_.selectors.rbegin(), format_.selectors.rend(),
      [](const Selector& selector) { return selector.role == Role::kValue; });
  if (last.pattern) return last.pattern->IsFoundIn(line);
  return object && FindPath(*object, last.pick.key) != nullptr;
}

bool ReplyReader::FindReports(std::string_view lines) {
  bool found = false;
  if (report_search_) {
    report_search_->Add(lines);
    for (const Match& match : std::exchange(report_search_->matches(), {})) {
      found = true;
      const std::optional<double> value = FieldNumber(match.fields.back().text);
      if (!value || match.fields.back().splits_number) continue;
      Progress report = {*value};
      if (match.fields.size() == 2) {
        report.step = FieldNumber(match.fields[0].text).value_or(NAN);
      }
      AddReport(report);
    }
    return found;
  }
  for (size_t at; (at = lines.find("report")) != kNone;) {
    lines.remove_prefix(lines.rfind('\n', at) + 1);
    if (const auto report = ReadProgress(TakeFirstLine(lines))) {
      found = true;
      AddReport(*report);
    }
  }
  return found;
}

// A step that does not rise would tell the server that a new attempt has begun.
void ReplyReader::AddReport(Progress report) {
  const double step = report.step.value_or(last_step_.value_or(0) + 1);
  if (!std::isfinite(step) || step < 0 || step <= last_step_) return;
  last_step_ = step;
  reports_.push_back({report.value, step});
}

std::vector<Progress> ReplyReader::TakeReports() {
  return std::exchange(reports_, {});
}

Reply ReplyReader::Finish(const Paths& paths) {
  if (reply_count_ > 1) {
    return Reply::Garbled(
        "printed more than one line that looks like a reply; put its id in "
        "one line of JSON, and begin other lines with a word");
  }
  sources_.at(kStandardOutput).Finish();
  absl::StatusOr<Reply> read =
      format_.picks_values() ? ReadPicked(paths) : ReadUnpicked(paths);
  Reply reply = read.ok()
                    ? *std::move(read)
                    : Reply::Garbled(std::string(read.status().message()));
  Outcome& outcome = reply.outcome;
  if (outcome.failure.empty()) outcome.failure = Flaw(outcome, format_);
  PickAttributes(paths, outcome);
  return reply;
}

absl::StatusOr<Source*> ReplyReader::Open(const std::string& name,
                                          const Paths& paths) {
  if (const auto found = sources_.find(name); found != sources_.end()) {
    return &found->second;
  }
  if (!paths.contains(name)) {
    return absl::InvalidArgumentError("did not write " + name);
  }
  Source source(format_, name);
  VOLERY_RETURN_IF_ERROR(source.ReadFile(paths.at(name)));
  return &sources_.emplace(name, std::move(source)).first->second;
}

absl::StatusOr<Reply> ReplyReader::ReadUnpicked(const Paths& paths) {
  VOLERY_ASSIGN_OR_RETURN(const Source* source, Open(format_.file, paths));
  std::string_view text = Trim(source->tail());
  if (format_.persistent) text.remove_prefix(text.rfind('\n') + 1);
  const std::optional<Value> object = FinalObject(text);
  if (object && IsReply(*object, format_.objectives)) {
    Reply reply = ReadReply(*object, id_, format_.objectives);
    reply.line = LineAround(text, std::min(text.rfind("fval"), text.size()));
    return reply;
  }
  if (IsDoubtfulJson(text, object)) {
    return absl::InvalidArgumentError(
        object ? "printed JSON with neither \"fval\" nor \"failure\"; say with "
                 "value which key to read"
               : "printed JSON that is not valid: " + LastLine(text));
  }
  VOLERY_ASSIGN_OR_RETURN(
      Numbers numbers,
      LastNumbers(text, format_.value_count() + format_.constraints +
                            format_.equalities));
  if (const auto report = ReadProgress(numbers.line); report && report->step) {
    return absl::InvalidArgumentError("printed no value after its reports");
  }
  Reply reply = {.line = std::move(numbers.line)};
  VOLERY_RETURN_IF_ERROR(Deal(numbers.values, format_, reply.outcome));
  return reply;
}

absl::StatusOr<Reply> ReplyReader::ReadPicked(const Paths& paths) {
  VOLERY_ASSIGN_OR_RETURN(const Source* first,
                          Open(format_.selectors[0].pick.file, paths));
  // The command may say in JSON that it has no value, or for which point.
  if (const auto object = FinalObject(first->tail())) {
    if (std::optional<Reply> refusal = ReadRefusal(
            *object, format_.persistent ? std::optional(id_) : std::nullopt)) {
      return *std::move(refusal);
    }
  }
  Reply reply;
  std::vector<double> values;
  for (const Selector& selector : format_.selectors) {
    if (selector.role == Role::kAttribute) break;
    VOLERY_ASSIGN_OR_RETURN(Source * source, Open(selector.pick.file, paths));
    VOLERY_ASSIGN_OR_RETURN(const Numbers numbers,
                            source->NumbersFor(selector));
    if (values.empty()) reply.line = numbers.line;
    for (const double number : numbers.values) {
      if (selector.role == Role::kValue) {
        values.push_back(number);
      } else if (selector.role == Role::kConstraint) {
        reply.outcome.constraints.push_back(Excess(number, selector.pick));
      } else {
        reply.outcome.equalities.push_back(number - selector.pick.target);
      }
    }
  }
  VOLERY_RETURN_IF_ERROR(Deal(values, format_, reply.outcome));
  return reply;
}

void ReplyReader::PickAttributes(const Paths& paths, Outcome& outcome) {
  for (const Selector& selector : format_.selectors) {
    if (selector.role != Role::kAttribute) continue;
    const absl::StatusOr<Source*> source = Open(selector.pick.file, paths);
    std::optional<Outcome::Attribute> attribute =
        source.ok() ? (*source)->AttributeFor(selector) : std::nullopt;
    if (attribute) {
      outcome.attributes[selector.pick.name] = *std::move(attribute);
    } else {
      missing_.push_back(selector.pick.name);
    }
  }
}

}  // namespace volery::cli
