#include "core/methods/niching/atlas.h"

#include <algorithm>
#include <cmath>

#include "core/methods/pointwise_method.h"

namespace volery::core::portfolio {

Atlas::Atlas(SearchContext& context, size_t wanted)
    : context_(context), wanted_(wanted) {}

size_t Atlas::Capacity(size_t dimensions, size_t wanted) {
  return wanted + std::clamp<size_t>((1 << 17) / (dimensions + 1), 16, 1024);
}

std::span<const Landmark> Atlas::optima() const {
  const auto first =
      std::span(landmarks_).first(std::min(wanted_, landmarks_.size()));
  const auto end = std::ranges::partition_point(
      first, [](const Landmark& l) { return l.score.violation == 0; });
  return {first.begin(), end};
}

const Landmark* Atlas::Find(uint64_t id) const {
  const auto found = std::ranges::find(landmarks_, id, &Landmark::id);
  return found == landmarks_.end() ? nullptr : &*found;
}

void Atlas::Add(const Candidate& candidate, bool provisional) {
  const auto place = std::ranges::upper_bound(landmarks_, candidate.score,
                                              IsBetter, &Landmark::score);
  landmarks_.insert(place, {candidate, next_id_++, provisional});
  if (landmarks_.size() > Capacity(context_.domain.size(), wanted_)) {
    landmarks_.pop_back();
  }
  SetBar();
}

void Atlas::Remove(uint64_t id) {
  std::erase_if(landmarks_, [&](const Landmark& l) { return l.id == id; });
  SetBar();
}

const Landmark* Atlas::TakeProvisional() {
  for (Landmark& landmark : std::span(landmarks_).first(optima().size())) {
    if (!landmark.provisional) continue;
    landmark.provisional = false;
    return &landmark;
  }
  return nullptr;
}

Atlas::Lonely Atlas::DrawLonely() {
  Lonely loneliest;
  for (int draws = 0; draws < 16 && !landmarks_.empty(); ++draws) {
    const size_t worst = context_.random.Integer(landmarks_.size());
    const size_t rank = context_.random.Integer(worst + 1);
    const Score& best = landmarks_[0].score;
    if (!IsBetter({best.value + 1e3 * tolerance_, best.violation},
                  landmarks_[rank].score))
      continue;
    double square = kInfinity;
    for (const Landmark& better : std::span(landmarks_).first(rank)) {
      square = std::min(square,
                        context_.SquaredDistance(landmarks_[rank].x, better.x));
    }
    if (std::sqrt(square) > loneliest.room) {
      loneliest = {&landmarks_[rank], std::sqrt(square)};
    }
  }
  return loneliest;
}

void Atlas::SetBar() {
  context_.best.score = complete() ? optima().back().score : Score();
}

void Atlas::Transfer(Archive& archive) {
  std::vector<Candidate> candidates(landmarks_.begin(), landmarks_.end());
  const size_t dimensions = context_.domain.size();
  TransferCandidates(archive, dimensions, Capacity(dimensions, wanted_),
                     candidates);
  if (!archive.ok()) return;
  landmarks_.resize(candidates.size());
  for (size_t i = 0; i < candidates.size(); ++i) {
    static_cast<Candidate&>(landmarks_[i]) = candidates[i];
    archive(landmarks_[i].id, landmarks_[i].provisional);
  }
  archive(next_id_, tolerance_);
  archive.Require(std::ranges::all_of(
      landmarks_, [&](const Landmark& l) { return l.id < next_id_; }));
  SetBar();
}

void TransferCandidates(Archive& archive, size_t dimensions, size_t most,
                        std::vector<Candidate>& candidates) {
  Vector points;
  std::vector<Score> scores;
  for (const Candidate& candidate : candidates) {
    points.insert(points.end(), candidate.x.begin(), candidate.x.end());
    scores.push_back(candidate.score);
  }
  TransferRows(archive, dimensions, points);
  archive(scores);
  const auto sound = [](const Score& s) { return s.valid() && !s.failed(); };
  if (!archive.loading() ||
      !archive.Require(scores.size() <= most &&
                       points.size() == scores.size() * dimensions &&
                       std::ranges::all_of(scores, sound))) {
    return;
  }
  candidates.clear();
  for (size_t i = 0; i < scores.size(); ++i) {
    const auto x = Row(points, i, dimensions);
    candidates.push_back({Vector(x.begin(), x.end()), scores[i]});
  }
}

}  // namespace volery::core::portfolio
