// The variables of a point, with the names and types that the user gave them.

#ifndef VOLERY_PROTO_FORMAT_POINT_H_
#define VOLERY_PROTO_FORMAT_POINT_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "volery/v1/session.pb.h"

namespace volery::format {

// The shortest text that reads back as `value`, in any locale. The values that
// are not finite are NaN, Infinity and -Infinity.
std::string NumberText(double value);

// As NumberText, but a whole number ends in ".0", so that readers that tell
// integers from reals get a real.
std::string RealText(double value);

// One name for each variable; x1, x2, ... for those that have none.
std::vector<std::string> VariableNames(const v1::Problem& problem);

// One name for each of several objectives; f1, f2, ... for those that have
// none. Empty for a single objective.
std::vector<std::string> ObjectiveNames(const v1::Problem& problem);

// The number that stands for `choice` in a point, if the variable is discrete
// and has such a value within its range.
std::optional<double> ValueOf(const v1::Variable& variable,
                              const v1::Choice& choice);

// For each variable, whether its conditions hold at `x`. The values of the
// inactive ones do not matter.
std::vector<bool> ActiveVariables(const v1::Problem& problem,
                                  std::span<const double> x);

v1::Variable::KindCase VariableKind(const v1::Problem& problem, int index);

// The choice that `value` selects, or null if the variable is not categorical
// or has no such choice.
const v1::Choice* FindChoice(const v1::Problem& problem, int index,
                             double value);

std::string ChoiceText(const v1::Choice& choice);
std::string AttributeText(const v1::Attribute& attribute);

// A variable's value as a person or a command line wants it: 0.25, 3, rbf.
// Integers never have an exponent.
std::string ValueText(const v1::Problem& problem, int index, double value);

}  // namespace volery::format

#endif  // VOLERY_PROTO_FORMAT_POINT_H_
