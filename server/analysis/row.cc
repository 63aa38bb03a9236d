#include "server/analysis/row.h"

#include <algorithm>

#include "proto/format/point.h"

namespace volery::server::analysis {
namespace {

constexpr int kMaxReports = 50;
constexpr int kMaxAttributes = 16;
constexpr int kMaxAttributeBytes = 120;
constexpr int kMaxFailureBytes = 300;

// Never splits a character of UTF-8.
std::string Beginning(const std::string& text, size_t bytes) {
  if (text.size() <= bytes) return text;
  while (bytes > 0 && (text[bytes] & 0xC0) == 0x80) --bytes;
  return text.substr(0, bytes) + "…";
}

Row::State StateOf(const v1::Evaluation& evaluation, double tolerance) {
  if (evaluation.running()) return Row::State::kRunning;
  if (evaluation.stopped()) return Row::State::kStopped;
  if (std::isnan(evaluation.fval())) return Row::State::kFailed;
  const bool feasible =
      std::ranges::all_of(evaluation.constraints(),
                          [](double value) { return value <= 0; }) &&
      std::ranges::all_of(evaluation.equalities(), [&](double value) {
        return std::abs(value) <= tolerance;
      });
  return feasible ? Row::State::kComplete : Row::State::kInfeasible;
}

std::vector<Row::Report> ThinCurve(const v1::Evaluation& evaluation) {
  const int64_t total = evaluation.reports_size();
  const int64_t count = std::min<int64_t>(total, kMaxReports);
  std::vector<Row::Report> curve(count);
  for (int64_t i = 0; i < count; ++i) {
    const v1::Report& report =
        evaluation.reports(i == 0 ? 0 : i * (total - 1) / (count - 1));
    curve[i] = {report.step(), report.value()};
  }
  return curve;
}

double NumberOf(const v1::Attribute& attribute) {
  if (attribute.has_integer()) return static_cast<double>(attribute.integer());
  return attribute.has_real() ? attribute.real() : NAN;
}

}  // namespace

std::vector<Row::Attribute> Attributes(const v1::Evaluation& evaluation) {
  std::vector<Row::Attribute> attributes;
  for (const auto& entry : evaluation.attributes()) {
    attributes.push_back({entry.first, format::AttributeText(entry.second),
                          NumberOf(entry.second)});
  }
  std::ranges::sort(attributes, {}, &Row::Attribute::name);
  return attributes;
}

Row MakeRow(const Space& space, const v1::Options& options,
            const v1::Evaluation& evaluation) {
  Row row{.id = evaluation.id(),
          .state = StateOf(evaluation, options.equality_tolerance()),
          .known = evaluation.known(),
          .x = {evaluation.x().begin(), evaluation.x().end()},
          .worker = evaluation.worker(),
          .failure = Beginning(evaluation.failure(), kMaxFailureBytes),
          .curve = ThinCurve(evaluation)};
  row.x.resize(space.variables().size(), NAN);
  space.MaskInactive(row.x);
  if (row.has_values()) {
    row.values.assign(evaluation.fvals().begin(), evaluation.fvals().end());
    if (row.values.empty()) row.values.push_back(evaluation.fval());
  }
  row.values.resize(space.objectives().size(), NAN);
  if (evaluation.has_start_time()) {
    row.start = evaluation.start_time().seconds() +
                evaluation.start_time().nanos() / 1e9;
  }
  if (evaluation.has_duration()) row.duration = evaluation.duration();
  for (const Row::Attribute& whole : Attributes(evaluation)) {
    if (row.attributes.size() == kMaxAttributes) break;
    row.attributes.push_back(
        {whole.name, Beginning(whole.text, kMaxAttributeBytes), whole.number});
  }
  return row;
}

}  // namespace volery::server::analysis
