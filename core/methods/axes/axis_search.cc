// A group of axes is searched side by side from one base point. Each round also
// tries the best coordinates of all together, which on a separable objective
// adds up their gains. The next group starts from the best point so far.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/methods/axes/brent_step.h"
#include "core/methods/members.h"

namespace volery::core::portfolio {
namespace {

class AxisSearch final : public Member {
 public:
  AxisSearch(Context& context, const Candidate& start, int group, int patience)
      : Member("axes", context, start),
        group_(group),
        patience_(patience),
        base_(start),
        combined_(start.x),
        waiting_(domain().size()) {
    std::iota(waiting_.begin(), waiting_.end(), 0);
    for (size_t i = waiting_.size(); i > 1; --i) {
      std::swap(waiting_[i - 1], waiting_[random().Integer(i)]);
    }
    try_combined_ = start.score.failed();  // Which is then the start itself.
    if (!try_combined_) Plan();
  }

  int size() const override {
    return static_cast<int>(lines_.size()) + (try_combined_ ? 1 : 0);
  }

  void Point(int index, std::span<double> x) const override {
    const bool on_line = index < std::ssize(lines_);
    std::ranges::copy(on_line ? base_.x : combined_, x.begin());
    if (on_line) x[lines_[index].axis] = lines_[index].next;
  }

 private:
  struct Line {
    int axis = 0;
    Profile profile = Profile();
    int idle = 0;  // Points since the last gain.
    double next = 0;
  };

  void Advance(const Outcomes& outcomes) override {
    try_combined_ = false;
    for (size_t k = 0; k < lines_.size(); ++k) {
      Line& line = lines_[k];
      const double merit = Merit(outcomes.scores[k], base_.score);
      const double gain = line.profile[line.profile.lowest()].merit - merit;
      line.idle = gain > 64 * kEpsilon * std::abs(merit) ? 0 : line.idle + 1;
      line.profile.Add({line.next, merit});
      if (gain > 0) {
        combined_[line.axis] = line.next;
        try_combined_ = true;
      }
    }
    try_combined_ &= combined_ != best().x;
    Plan();
  }

  void Plan() {
    while (true) {
      for (Line& line : lines_) Aim(line);
      std::erase_if(lines_,
                    [](const Line& line) { return std::isnan(line.next); });
      if (size() > 0 || waiting_.empty()) return;
      StartGroup();
    }
  }

  // Sets the line's next coordinate, or NaN if it is finished.
  void Aim(Line& line) {
    const bool tired =
        line.idle >= patience_ || line.profile.size() > 5 * patience_;
    line.next = tired ? NAN
                      : NextOnAxis(domain()[line.axis], line.profile, random())
                            .value_or(NAN);
  }

  void StartGroup() {
    base_ = best();
    combined_ = base_.x;
    for (; std::ssize(lines_) < group_ && !waiting_.empty();
         waiting_.pop_back()) {
      const int axis = waiting_.back();
      lines_.push_back(
          {axis, Profile({base_.x[axis], Merit(base_.score, base_.score)})});
    }
  }

  void TransferState(Archive& archive) override {
    const auto is_axis = [&](int axis) {
      return axis >= 0 && axis < domain().size();
    };
    int lines = static_cast<int>(lines_.size());
    base_.Transfer(archive);
    archive(std::span(combined_), try_combined_, waiting_, lines);
    if (!archive.Require(std::ranges::all_of(waiting_, is_axis) && lines >= 0 &&
                         lines <= group_)) {
      return;
    }
    lines_.resize(lines);
    for (Line& line : lines_) {
      archive(line.axis, line.idle, line.next);
      archive.Require(is_axis(line.axis));
      line.profile.Transfer(archive);
    }
  }

  const int group_;
  const int patience_;
  Candidate base_;
  Vector combined_;
  bool try_combined_ = false;
  std::vector<int> waiting_;  // Axes of later groups.
  std::vector<Line> lines_;
};

}  // namespace

std::unique_ptr<Member> MakeAxisSearch(Context& context, const Candidate& start,
                                       int group, int patience) {
  return std::make_unique<AxisSearch>(context, start, group, patience);
}

}  // namespace volery::core::portfolio
