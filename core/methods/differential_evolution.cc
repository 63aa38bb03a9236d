// After L-SHADE (Tanabe and Fukunaga, 2014): each member moves toward one of
// the best and along the difference of two others, with a scale and a crossover
// rate drawn near those that have lately succeeded.

#include <algorithm>
#include <array>
#include <cmath>

#include "core/methods/members.h"

namespace volery::core::portfolio {
namespace {

constexpr int kFewestMembers = 4;
constexpr int kEliteDivisor = 9;

class DifferentialEvolution final : public Member {
 public:
  DifferentialEvolution(Context& context, int population, int64_t evaluations)
      : Member("differential_evolution", context, {context.domain.Center()}),
        first_population_(population),
        planned_(evaluations),
        width_(domain().size()),
        scores_(population),
        settings_(population) {
    for (int k = 0; k < population; ++k) {
      const Vector x = domain().Draw(random());
      members_.insert(members_.end(), x.begin(), x.end());
    }
    trials_ = members_;
  }

  int size() const override { return static_cast<int>(settings_.size()); }

  void Point(int index, std::span<double> x) const override {
    std::ranges::copy(Row(trials_, index, width_), x.begin());
  }

 private:
  struct Setting {
    double scale = 0.5;
    double crossover = 0.5;
  };

  void Advance(const Outcomes& outcomes) override {
    Learn(outcomes.scores);
    Select(outcomes.scores);
    spent_ += size();
    settings_.clear();
    if (spent_ >= planned_) return;
    Shrink();
    if (!IsClearlyBetter(scores_.front(), scores_.back())) return;
    trials_ = members_;
    for (size_t k = 0; k < scores_.size(); ++k) {
      settings_.push_back(DrawSetting());
      Breed(k);
    }
  }

  // Remembers the mean setting of the trials that won, weighted by their gains.
  void Learn(std::span<const Score> scores) {
    double gains = 0;
    double scales = 0;
    Setting sum = {0, 0};
    for (size_t k = 0; k < scores.size(); ++k) {
      const double gain =
          Merit(scores_[k], scores_[k]) - Merit(scores[k], scores_[k]);
      if (!(gain > 0 && std::isfinite(gain))) continue;
      const auto [scale, crossover] = settings_[k];
      gains += gain;
      scales += gain * scale;
      sum.scale += gain * scale * scale;
      sum.crossover += gain * crossover;
    }
    if (!(scales > 0 && std::isfinite(gains))) return;
    std::shift_right(memory_.begin(), memory_.end(), 1);
    memory_[0] = {sum.scale / scales, sum.crossover / gains};
  }

  // A tie goes to the trial, so that members drift across plateaus.
  void Select(std::span<const Score> scores) {
    for (size_t k = 0; k < scores.size(); ++k) {
      if (IsBetter(scores_[k], scores[k])) continue;
      const auto member = Row(members_, k, width_);
      if (spent_ > 0 && IsBetter(scores[k], scores_[k])) {
        beaten_.insert(beaten_.end(), member.begin(), member.end());
      }
      std::ranges::copy(Row(trials_, k, width_), member.begin());
      scores_[k] = scores[k];
    }
  }

  // Sorts the members, and drops the worst as the plan runs out.
  void Shrink() {
    const double left =
        1 - static_cast<double>(spent_) / static_cast<double>(planned_);
    std::vector<int> ranking = Rank(scores_);
    ranking.resize(std::min<size_t>(
        ranking.size(),
        kFewestMembers +
            std::lround((first_population_ - kFewestMembers) * left)));
    Vector members;
    std::vector<Score> scores;
    for (const int k : ranking) {
      const auto member = Row(members_, k, width_);
      members.insert(members.end(), member.begin(), member.end());
      scores.push_back(scores_[k]);
    }
    members_ = std::move(members);
    scores_ = std::move(scores);
    while (beaten_.size() > 2 * members_.size()) {
      const size_t last = beaten_.size() / width_ - 1;
      const size_t dropped = random().Integer(last);
      std::ranges::copy(Row(beaten_, last, width_),
                        Row(beaten_, dropped, width_).begin());
      beaten_.resize(last * width_);
    }
  }

  Setting DrawSetting() {
    const Setting& center = memory_[random().Integer(memory_.size())];
    const double crossover = center.crossover + 0.1 * random().Normal();
    while (true) {
      const double numerator = random().Normal();  // The ratio is Cauchy.
      const double scale = center.scale + 0.1 * numerator / random().Normal();
      if (scale > 0)
        return {std::min(scale, 1.0), std::clamp(crossover, 0.0, 1.0)};
    }
  }

  void Breed(size_t k) {
    const size_t count = scores_.size();
    const size_t first = (k + 1 + random().Integer(count - 1)) % count;
    size_t second = k;
    while (second == k || second == first) {
      second = random().Integer(count + beaten_.size() / width_);
    }
    const auto elite = Row(
        members_, random().Integer(std::max<size_t>(2, count / kEliteDivisor)),
        width_);
    const auto plus = Row(members_, first, width_);
    const auto minus = second < count ? Row(members_, second, width_)
                                      : Row(beaten_, second - count, width_);
    const auto [scale, crossover] = settings_[k];
    const size_t always = random().Integer(width_);
    for (size_t i = 0; i < width_; ++i) {
      if (i != always && random().Uniform() >= crossover) continue;
      const Axis& axis = domain()[static_cast<int>(i)];
      double& x = trials_[k * width_ + i];
      if (axis.categories > 0) {
        // Disagreement stands in for the difference.
        if (random().Uniform() < scale) x = elite[i];
        if (plus[i] != minus[i] && random().Uniform() < scale) x = plus[i];
        continue;
      }
      const double moved = x + scale * (elite[i] - x + plus[i] - minus[i]);
      const double confined = std::clamp(moved, axis.lower, axis.upper);
      x = axis.Snap(confined == moved || !axis.real() ? moved
                                                      : (x + confined) / 2);
    }
  }

  void TransferState(Archive& archive) override {
    archive(spent_, members_, scores_, trials_, settings_, beaten_, memory_);
    archive.Require(spent_ >= 0 && scores_.size() >= kFewestMembers &&
                    settings_.size() == scores_.size() &&
                    members_.size() == scores_.size() * width_ &&
                    trials_.size() == members_.size() &&
                    beaten_.size() % width_ == 0);
    for (const Setting& setting : memory_) archive.Require(setting.scale >= 0);
  }

  const int first_population_;
  const int64_t planned_;
  const size_t width_;
  int64_t spent_ = 0;
  Vector members_;  // Row-major, as are `trials_` and `beaten_`.
  std::vector<Score> scores_;
  Vector trials_;
  std::vector<Setting> settings_;  // Of the trials.
  Vector beaten_;  // Former members, which still give differences.
  std::array<Setting, 6> memory_ = {};
};

}  // namespace

std::unique_ptr<Member> MakeDifferentialEvolution(Context& context,
                                                  int population,
                                                  int64_t evaluations) {
  return std::make_unique<DifferentialEvolution>(context, population,
                                                 evaluations);
}

}  // namespace volery::core::portfolio
