#include "core/round_method.h"

#include <algorithm>
#include <numeric>

namespace volery::core {
namespace {

// A larger round is handed out in several.
constexpr size_t kMostCells = size_t{1} << 15;

}  // namespace

Proposal RoundMethod::Propose(int most) {
  if (most == kRound && rows().empty()) {
    most = static_cast<int>(std::max<size_t>(kMostCells / width_, 1));
  }
  tags_.resize(std::clamp(unproposed(), 0, most));
  std::iota(tags_.begin(), tags_.end(), proposed_);
  proposed_ += tags_.size();
  points_.resize(rows().empty() ? tags_.size() * width_ : 0);
  for (size_t k = 0; k < points_.size() / width_; ++k) {
    Point(tags_[k], std::span(points_).subspan(k * width_, width_));
  }
  return {tags_, points_};
}

void RoundMethod::Observe(const Observation& observation) {
  const std::span<const int32_t> tags = observation.tags;
  if (observation.foreign() ||
      !std::ranges::all_of(tags, [&](int32_t tag) { return IsPending(tag); })) {
    return;
  }
  if (std::ssize(tags) == size() && std::ranges::is_sorted(tags)) {
    proposed_ = observed_ = 0;
    return EndRound(observation.outcomes);
  }
  outcomes_.Resize(proposed_);
  outcomes_.Scatter(tags, observation.outcomes);
  observed_ += tags.size();
  if (observed_ < size() || unproposed() > 0) return;
  proposed_ = observed_ = 0;
  EndRound(outcomes_.outcomes());
  outcomes_.Resize(0);
}

void RoundMethod::Transfer(Archive& archive) {
  TransferRound(archive);
  if (!archive.ok()) return;
  if (archive.revision() < 2) {
    proposed_ = size();
    return;
  }
  archive(proposed_, observed_);
  outcomes_.Transfer(archive);
  archive.Require(observed_ >= 0 && observed_ <= proposed_ &&
                  proposed_ <= size());
}

}  // namespace volery::core
