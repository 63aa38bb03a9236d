#include "core/methods/pointwise_method.h"

#include <algorithm>
#include <cmath>

namespace volery::core {

PointwiseMethod::PointwiseMethod(const Setting& setting)
    : domain_(setting.problem, setting.options.initial_swarm_span),
      width_(setting.problem.variables.size()),
      parallelism_(setting.options.parallelism.value_or(1)),
      given_(setting.options.initial_swarm_matrix),
      is_cached_(setting.is_cached) {}

Vector PointwiseMethod::Decode(std::span<const double> x) const {
  Vector point(width_);
  domain_.Decode(x, point);
  return point;
}

bool PointwiseMethod::IsRepeat(std::span<const double> x) const {
  return is_cached_ && is_cached_(Decode(x));
}

std::vector<std::span<const double>> PointwiseMethod::PendingPoints() const {
  std::vector<std::span<const double>> points;
  const size_t axes = domain_.size();
  for (size_t tag = 0; tag < pending_.size(); ++tag) {
    if (pending_[tag]) points.emplace_back(&coordinates_[tag * axes], axes);
  }
  return points;
}

std::span<double> PointwiseMethod::Slot(size_t tag) {
  return std::span(coordinates_).subspan(tag * domain_.size(), domain_.size());
}

Proposal PointwiseMethod::Propose(int most) {
  tags_.clear();
  points_.clear();
  BeginProposal();
  const size_t wanted = most == kRound ? round_size() : most;
  while (true) {
    const bool uneven = tags_.empty() || tags_.size() % parallelism_ != 0;
    if (tags_.size() >= wanted && !(most == kRound && uneven)) break;
    if (!AppendPoint(most != kRound || uneven)) break;
  }
  return {tags_, points_};
}

bool PointwiseMethod::AppendPoint(bool needed) {
  while (first_free_ < pending_.size() && pending_[first_free_]) ++first_free_;
  const size_t tag = first_free_;
  if (tag == pending_.size()) {
    pending_.push_back(0);
    sources_.emplace_back();
    coordinates_.resize(pending_.size() * domain_.size());
  }
  sources_[tag] = {};
  if (given_proposed_ < given_.size() / width_) {
    const auto row =
        std::span(given_).subspan(given_proposed_++ * width_, width_);
    std::ranges::copy(domain_.Encode(row), Slot(tag).begin());
    points_.insert(points_.end(), row.begin(), row.end());
  } else {
    if (!Make(needed, Slot(tag), sources_[tag])) return false;
    points_.resize(points_.size() + width_);
    const auto point = std::span(points_).last(width_);
    domain_.Decode(Slot(tag), point);
    ClearInactive(domain_, Slot(tag));
  }
  pending_[tag] = 1;
  tags_.push_back(static_cast<int32_t>(tag));
  return true;
}

void PointwiseMethod::Observe(const Observation& observation) {
  for (size_t k = 0; k < observation.outcomes.size(); ++k) {
    const Outcomes outcome = observation.outcomes.Rows(k);
    const auto point = observation.points.subspan(k * width_, width_);
    if (observation.foreign()) {
      LearnForeign(point, outcome);
      continue;
    }
    const auto tag = static_cast<size_t>(observation.tags[k]);
    if (tag >= pending_.size() || !pending_[tag]) continue;
    pending_[tag] = 0;
    first_free_ = std::min(first_free_, tag);
    if (sources_[tag].maker == Source::kForeign) {
      LearnForeign(point, outcome);
    } else {
      Learn(Slot(tag), sources_[tag], outcome);
    }
  }
}

void PointwiseMethod::LearnForeign(std::span<const double> point,
                                   const Outcomes& outcome) {
  NoteForeign(point, outcome.scores[0]);
  Vector x = domain_.Encode(point);
  ClearInactive(domain_, x);
  Learn(x, {}, outcome);
}

void PointwiseMethod::Transfer(Archive& archive) {
  archive(given_proposed_, pending_, sources_);
  TransferRows(archive, domain_.size(), coordinates_);
  first_free_ = 0;
  if (archive.Require(sources_.size() == pending_.size() &&
                      coordinates_.size() ==
                          pending_.size() * domain_.size())) {
    TransferState(archive);
  }
}

void ClearInactive(const Domain& domain, std::span<double> x) {
  if (!domain.has_conditions()) return;
  const std::vector<uint8_t> active = domain.Active(x);
  for (int i = 0; i < domain.size(); ++i) {
    if (!active[i]) x[i] = domain[i].At(0.5);
  }
}

void TransferRows(Archive& archive, size_t width, Vector& table) {
  archive(table);
  archive.Require(
      (width == 0 ? table.empty() : table.size() % width == 0) &&
      std::ranges::all_of(table, [](double v) { return std::isfinite(v); }));
}

}  // namespace volery::core
