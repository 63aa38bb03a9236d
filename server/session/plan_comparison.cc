#include "server/session/plan_comparison.h"

#include <algorithm>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/status_macros.h"
#include "google/protobuf/util/message_differencer.h"
#include "proto/format/point.h"
#include "server/session/conversions.h"
#include "server/session/requests.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::util::MessageDifferencer;

constexpr size_t kMaxShownBytes = 300;

std::string Quote(const std::string& text) {
  return absl::StrCat("\"", text, "\"");
}

std::string Brief(const std::string& text) {
  return text.size() <= kMaxShownBytes ? text
                                       : Shorten(text, kMaxShownBytes) + "...";
}

// Puts a problem into words that differ exactly where its meaning does: one
// bound for all variables reads the same as that bound repeated.
class ProblemText {
 public:
  ProblemText(const v1::Problem& problem, const core::Problem& checked)
      : problem_(problem),
        checked_(checked),
        names_(format::VariableNames(problem)) {}

  const std::vector<std::string>& names() const { return names_; }

  std::string Variable(int index) const {
    std::vector<std::string> conditions;
    for (const core::Condition& condition : checked_.variables[index].when) {
      std::vector<double> values = condition.values;
      std::ranges::sort(values);
      conditions.push_back(absl::StrCat(names_[condition.variable], " is ",
                                        Values(condition.variable, values)));
    }
    std::ranges::sort(conditions);
    return absl::StrCat(Range(index), conditions.empty() ? "" : " when ",
                        absl::StrJoin(conditions, " and "));
  }

  std::string Objectives() const {
    std::vector<std::string> words = format::ObjectiveNames(problem_);
    if (words.empty()) return "one objective";
    for (int i = 0; i < words.size(); ++i) {
      words[i] = Quote(words[i]) +
                 (problem_.objectives(i).maximize() ? " (max)" : " (min)");
    }
    return "the objectives " + absl::StrJoin(words, ", ");
  }

 private:
  std::string Range(int index) const {
    using Kind = core::Variable::Kind;
    const core::Variable& variable = checked_.variables[index];
    if (variable.kind == Kind::kBinary) return "binary";
    if (variable.kind == Kind::kCategorical) {
      std::vector<double> all(static_cast<size_t>(variable.upper) + 1);
      for (size_t i = 0; i < all.size(); ++i) all[i] = i;
      return "one of " + Values(index, all);
    }
    const bool real = variable.kind == Kind::kReal;
    const bool stepped = variable.step != 0 && (real || variable.step != 1);
    return absl::StrCat(
        real ? "real" : "an integer", " from ", Value(index, variable.lower),
        " to ", Value(index, variable.upper),
        variable.log ? " on a log scale" : "",
        stepped ? " in steps of " + Value(index, variable.step) : "");
  }

  std::string Value(int index, double value) const {
    const std::string text = format::ValueText(problem_, index, value + 0.0);
    const v1::Choice* choice = format::FindChoice(problem_, index, value);
    if (choice != nullptr && choice->has_literal()) return "`" + text + "`";
    return choice != nullptr && choice->has_text() ? Quote(text) : text;
  }

  std::string Values(int index, const std::vector<double>& values) const {
    std::vector<std::string> words;
    words.reserve(values.size());
    for (const double value : values) words.push_back(Value(index, value));
    return absl::StrCat("{", absl::StrJoin(words, ", "), "}");
  }

  const v1::Problem& problem_;
  const core::Problem& checked_;
  const std::vector<std::string> names_;
};

// The first of `names` that `others` lacks, or null.
const std::string* FindMissing(const std::vector<std::string>& names,
                               const std::vector<std::string>& others) {
  const absl::flat_hash_set<std::string> present(others.begin(), others.end());
  const auto found = std::ranges::find_if(
      names, [&](const std::string& name) { return !present.contains(name); });
  return found == names.end() ? nullptr : &*found;
}

std::string Contrast(const std::string& has, const std::string& wanted) {
  return absl::StrCat(Brief(has), ", not ", Brief(wanted));
}

// The first way in which a session's variables are not as wanted, if any.
std::string CompareVariables(const ProblemText& has,
                             const ProblemText& wanted) {
  if (const std::string* name = FindMissing(wanted.names(), has.names())) {
    return "it has no variable " + Quote(Brief(*name));
  }
  if (const std::string* name = FindMissing(has.names(), wanted.names())) {
    return "it also has the variable " + Quote(Brief(*name));
  }
  for (int i = 0; i < has.names().size(); ++i) {
    const std::string& name = has.names()[i];
    if (name != wanted.names()[i]) {
      return absl::StrCat("its variable ", i + 1, " is ",
                          Contrast(Quote(name), Quote(wanted.names()[i])));
    }
    if (has.Variable(i) != wanted.Variable(i)) {
      return absl::StrCat("its variable ", Quote(Brief(name)), " is ",
                          Contrast(has.Variable(i), wanted.Variable(i)));
    }
  }
  return "";
}

absl::StatusOr<std::string> CompareProblems(const v1::Problem& existing,
                                            const Plan& plan) {
  VOLERY_ASSIGN_OR_RETURN(const core::Problem checked, ToCore(existing));
  const ProblemText has(existing, checked);
  const ProblemText wanted(plan.definition.problem(), plan.problem);
  if (has.Objectives() != wanted.Objectives()) {
    return "it has " + Contrast(has.Objectives(), wanted.Objectives());
  }
  if (checked.constrained != plan.problem.constrained) {
    return checked.constrained ? "it has constraints" : "it has no constraints";
  }
  return CompareVariables(has, wanted);
}

std::string Show(const v1::Options& options, const FieldDescriptor* field) {
  v1::Options copy = options;
  v1::Options only;
  only.GetReflection()->SwapFields(&copy, &only, {field});
  const std::string text = only.ShortDebugString();
  return text.empty() ? absl::StrCat("no ", field->name()) : text;
}

bool IsSet(const v1::Options& options, const FieldDescriptor* field) {
  return !field->is_repeated() &&
         options.GetReflection()->HasField(options, field);
}

// A flag that an earlier release lacked was off.
bool IsSame(const v1::Options& a, const v1::Options& b,
            const FieldDescriptor* field) {
  if (field->type() == FieldDescriptor::TYPE_BOOL) {
    return a.GetReflection()->GetBool(a, field) ==
           b.GetReflection()->GetBool(b, field);
  }
  return MessageDifferencer().CompareWithFields(a, b, {field}, {field});
}

std::vector<const FieldDescriptor*> SetFields(const v1::Options& options) {
  std::vector<const FieldDescriptor*> fields;
  options.GetReflection()->ListFields(options, &fields);
  return fields;
}

// The first option that `asked` sets to neither the present value nor a higher
// limit, or null. `wanted` is `asked` as resolved.
const FieldDescriptor* FindConflict(const v1::Options& asked,
                                    const v1::Options& wanted,
                                    const v1::Options& present) {
  const v1::Options higher = HigherLimits(wanted, present);
  for (const FieldDescriptor* field : SetFields(asked)) {
    if (field->number() != v1::Options::kParallelismFieldNumber &&
        !IsSet(higher, field) && !IsSame(wanted, present, field)) {
      return field;
    }
  }
  return nullptr;
}

}  // namespace

absl::Status CheckSamePlan(const std::string& id, const v1::Problem& problem,
                           const v1::Options& options,
                           const records::Definition& existing,
                           const SizeLimits& limits) {
  VOLERY_ASSIGN_OR_RETURN(
      const Plan plan,
      MakePlan(problem, options, existing.options().seed(), limits));
  const auto refuse = [&id](const std::string& difference) {
    return absl::AlreadyExistsError(absl::StrCat(
        "session ", Quote(id), " exists with ", difference,
        "; use another id, or delete that session. To carry its results over, "
        "give its evaluations to the new session as known results (known= or "
        "--known)"));
  };
  VOLERY_ASSIGN_OR_RETURN(const std::string difference,
                          CompareProblems(existing.problem(), plan));
  if (!difference.empty()) return refuse("another problem: " + difference);
  const v1::Options& wanted = plan.definition.options();
  const FieldDescriptor* field =
      FindConflict(options, wanted, existing.options());
  if (field == nullptr) return absl::OkStatus();
  return refuse(Contrast(Show(existing.options(), field), Show(wanted, field)));
}

v1::Options HigherLimits(const v1::Options& wanted,
                         const v1::Options& present) {
  v1::Options higher;
  // A limit that a session lacks is infinite already.
#define VOLERY_IF_HIGHER(name)                                  \
  if (present.has_##name() && wanted.name() > present.name()) { \
    higher.set_##name(wanted.name());                           \
  }
  VOLERY_IF_HIGHER(max_function_evaluations)
  VOLERY_IF_HIGHER(max_iterations)
  VOLERY_IF_HIGHER(max_time)
#undef VOLERY_IF_HIGHER
  return higher;
}

absl::StatusOr<v1::Options> HigherLimits(
    const v1::ExtendSessionRequest& request, const v1::Options& present) {
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
  v1::Options wanted;
  if (request.has_max_function_evaluations()) {
    wanted.set_max_function_evaluations(request.max_function_evaluations());
  }
  if (request.has_max_iterations()) {
    wanted.set_max_iterations(request.max_iterations());
  }
  if (request.has_max_time()) wanted.set_max_time(request.max_time());
  if (SetFields(wanted).empty()) {
    return absl::InvalidArgumentError(
        "give max_function_evaluations, max_iterations or max_time");
  }
  if (const FieldDescriptor* field = FindConflict(wanted, wanted, present)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the session has ", Show(present, field), ", so ", Show(wanted, field),
        " would lower that limit; a limit is the new total, and can only "
        "rise"));
  }
  return HigherLimits(wanted, present);
}

}  // namespace volery::server
