#include "client/cpp/results.h"

#include <cmath>
#include <limits>
#include <set>
#include <utility>
#include <variant>

#include "absl/strings/str_cat.h"
#include "client/cpp/utf8.h"

namespace volery::internal {
namespace {

constexpr size_t kMaxReasonBytes = 4096;

struct AttributeSetter {
  void operator()(bool value) const { attribute.set_boolean(value); }
  void operator()(int64_t value) const { attribute.set_integer(value); }
  void operator()(double value) const { attribute.set_real(value); }
  void operator()(const std::string& value) const {
    attribute.set_text(ToValidUtf8(value));
  }

  v1::Attribute& attribute;
};

size_t AppendDetails(int64_t id, const Outcome& outcome,
                     std::optional<double> seconds, v1::Results& results) {
  if (!seconds && outcome.attributes.empty()) return 0;
  v1::Details& details = *results.add_details();
  details.set_id(id);
  if (seconds) details.set_duration(*seconds);
  for (const auto& [name, value] : outcome.attributes) {
    std::visit(
        AttributeSetter{(*details.mutable_attributes())[ToValidUtf8(name)]},
        value);
  }
  return details.ByteSizeLong();
}

size_t AppendValues(const Outcome& outcome, int value_count,
                    v1::Results& results) {
  for (int i = 0; i < value_count; ++i) {
    results.add_values(outcome.fvals.empty() ? outcome.fval : outcome.fvals[i]);
  }
  for (double value : outcome.constraints) results.add_constraints(value);
  for (double value : outcome.equalities) results.add_equalities(value);
  return sizeof(double) *
         (value_count + outcome.constraints.size() + outcome.equalities.size());
}

size_t AppendNoValue(int64_t id, const Outcome& outcome, int value_count,
                     v1::Results& results) {
  results.mutable_values()->Resize(results.values_size() + value_count,
                                   std::numeric_limits<double>::quiet_NaN());
  const size_t bytes = sizeof(double) * value_count + sizeof(id);
  if (outcome.failure.empty()) {
    results.add_stopped(id);
    return bytes;
  }
  v1::Failure& failure = *results.add_failures();
  failure.set_id(id);
  failure.set_reason(ReasonText(outcome.failure));
  return bytes + failure.reason().size();
}

template <typename Number>
void MoveRows(int kept, int rows, google::protobuf::RepeatedField<Number>& from,
              google::protobuf::RepeatedField<Number>& to) {
  const int size = from.size() / rows * kept;
  to.Add(from.begin() + size, from.end());
  from.Truncate(size);
}

template <typename List, typename IsKept>
void MoveItems(const IsKept& is_kept, List& from, List& to) {
  List all;
  all.Swap(&from);
  for (auto& item : all) *(is_kept(item) ? from : to).Add() = std::move(item);
}

}  // namespace

std::string ReasonText(std::string_view text) {
  return ToValidUtf8(text.substr(0, kMaxReasonBytes));
}

absl::Status CheckValueCount(const Outcome& outcome, int value_count) {
  const int count = std::max<int>(outcome.fvals.size(), 1);
  if (count == value_count || FailedOrStopped(outcome) ||
      (outcome.fvals.empty() && std::isnan(outcome.fval))) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the point has ", count, count == 1 ? " value" : " values",
                   ", but the problem has ", value_count,
                   value_count == 1 ? " objective" : " objectives"));
}

size_t AppendOutcome(int64_t id, const Outcome& outcome, int value_count,
                     std::optional<double> seconds, v1::Results& results) {
  results.add_ids(id);
  return sizeof(id) + AppendDetails(id, outcome, seconds, results) +
         (FailedOrStopped(outcome)
              ? AppendNoValue(id, outcome, value_count, results)
              : AppendValues(outcome, value_count, results));
}

std::optional<v1::Results> SplitResults(v1::Results& results, int count) {
  const int rows = results.ids_size();
  if (count >= rows || results.values_size() % rows != 0 ||
      results.constraints_size() % rows != 0 ||
      results.equalities_size() % rows != 0) {
    return std::nullopt;
  }
  v1::Results rest;
  MoveRows(count, rows, *results.mutable_ids(), *rest.mutable_ids());
  MoveRows(count, rows, *results.mutable_values(), *rest.mutable_values());
  MoveRows(count, rows, *results.mutable_constraints(),
           *rest.mutable_constraints());
  MoveRows(count, rows, *results.mutable_equalities(),
           *rest.mutable_equalities());
  const std::set<int64_t> kept(results.ids().begin(), results.ids().end());
  const auto is_kept = [&](const auto& item) {
    return kept.contains(item.id());
  };
  MoveItems(is_kept, *results.mutable_failures(), *rest.mutable_failures());
  MoveItems(is_kept, *results.mutable_details(), *rest.mutable_details());
  MoveItems([&](int64_t id) { return kept.contains(id); },
            *results.mutable_stopped(), *rest.mutable_stopped());
  return rest;
}

}  // namespace volery::internal
