// Points are drawn from the members that are running, the step first and then
// the oldest restart. If they cannot keep every worker busy, another starts.

#include "core/auto/portfolio.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/auto/policy.h"
#include "core/auto/roles.h"

namespace volery::core::portfolio {
namespace {

// No more members start for the sake of points that are not cached.
constexpr int kMostMembersToTopUp = 8;
// More than any run has pending points, and so running members.
constexpr uint64_t kMostMembers = 1 << 24;

struct Running {
  int64_t serial = 0;
  MemberPlan plan = {};
  std::unique_ptr<Member> method = nullptr;
};

// Where a pending point came from. The portfolio's tags index these.
struct Source {
  static constexpr int64_t kNobody = -1;

  int64_t serial = kNobody;
  int64_t tag = 0;
};

class Portfolio final : public Method {
 public:
  explicit Portfolio(const Setting& setting)
      : width_(setting.problem.variables.size()),
        given_(setting.options.initial_swarm_matrix),
        is_cached_(setting.is_cached),
        context_{Domain(setting.problem, setting.options.initial_swarm_span),
                 Random(setting.options.seed), *setting.options.parallelism},
        factory_(context_, setting),
        policy_(context_, setting) {
    context_.best.x = context_.domain.Center();
    Extend(*setting.options.max_function_evaluations);
  }

  std::string_view name() const override {
    return members_.empty() ? last_name_ : members_.front().method->name();
  }

  Proposal Propose(int most) override {
    tags_.clear();
    points_.clear();
    if (most == 0) return {};
    while (const std::optional<Role> step = policy_.NextStep()) Start(*step);
    while (members_.empty()) Start(policy_.NextRestart());
    const int count = most == kRound ? RoundSize() : most;
    for (size_t k = 0; std::ssize(tags_) < count; ++k) {
      while (k == members_.size()) Start(policy_.NextRestart());
      Take(members_[k], count - tags_.size());
    }
    if (most == kRound && is_cached_ && context_.parallelism > 1) TopUp();
    return {tags_, points_};
  }

  void Observe(const Observation& observation) override {
    if (observation.foreign()) return Adopt(observation);
    for (size_t row = 0; row < observation.tags.size(); ++row) {
      NoteBest(observation.tags[row], observation.outcomes.scores[row]);
    }
    for (size_t row = 0; row < observation.tags.size();) {
      row += Deliver(observation, row);
    }
  }

  void Extend(int64_t evaluations) override {
    context_.budget = std::clamp<int64_t>(evaluations, 1, kMostBudget);
    policy_.Replan();
  }

  void Transfer(Archive& archive) override {
    archive(context_.budget, next_serial_, proposed_, sources_);
    if (!archive.Require(context_.budget > 0 &&
                         context_.budget <= kMostBudget &&
                         IsCount(next_serial_) && IsCount(proposed_))) {
      return;
    }
    archive.Each(members_, kMostMembers,
                 [&](Running& member) { TransferMember(archive, member); });
    // Last, since making members has drawn from the generator.
    archive(context_.random);
    context_.best.Transfer(archive);
    policy_.Transfer(archive);
  }

 private:
  void Start(Role role) {
    const int64_t earlier_runs = policy_.Begin(role);
    const MemberPlan plan = factory_.Plan(role, earlier_runs, policy_.left());
    Running member = {next_serial_++, plan,
                      factory_.Make(plan, earlier_runs == 0)};
    if (member.method->size() == 0) return policy_.End(role, *member.method);
    members_.insert(IsRestart(role) ? members_.end() : members_.begin(),
                    std::move(member));
  }

  int RoundSize() const {
    const int most =
        static_cast<int>(std::max<size_t>(kMostRoundCells / width_, 1));
    return context_.RoundUp(
        std::clamp(members_.front().method->unproposed(), 1, most));
  }

  // Adds up to `most` of a member's points to the proposal.
  void Take(Running& member, int most) {
    const Proposal proposal = member.method->Propose(most);
    for (size_t k = 0; k < proposal.tags.size(); ++k) {
      Append({member.serial, proposal.tags[k]},
             Row(proposal.points, k, context_.domain.size()));
    }
  }

  void Append(const Source& source, std::span<const double> coordinates) {
    tags_.push_back(LowestFreeTag());
    sources_[tags_.back()] = source;
    points_.resize(points_.size() + width_);
    const std::span<double> point = std::span(points_).last(width_);
    // The run opens with the user's points, free of the coordinates' rounding.
    if (proposed_ < static_cast<int64_t>(given_.size() / width_)) {
      std::ranges::copy(Row(given_, proposed_, width_), point.begin());
    } else {
      context_.domain.Decode(coordinates, point);
    }
    ++proposed_;
  }

  // Adds points until those that workers will get fill whole batches.
  void TopUp() {
    std::set<Vector> fresh;
    const size_t most_members =
        std::min(kMostMembersToTopUp, 2 * context_.parallelism);
    for (size_t k = 0, row = 0;;) {
      for (; row < tags_.size(); ++row) {
        const std::span<const double> x = Row(points_, row, width_);
        if (!is_cached_(x)) fresh.emplace(x.begin(), x.end());
      }
      if (fresh.size() % context_.parallelism == 0) return;
      if (k == members_.size()) {
        if (k >= most_members) return;
        Start(policy_.NextRestart());
      } else if (members_[k].method->unproposed() == 0) {
        ++k;
      } else {
        Take(members_[k], 1);
      }
    }
  }

  // Only a damaged state has tags with no source.
  Source SourceOf(int32_t tag) const {
    return tag >= 0 && tag < std::ssize(sources_) ? sources_[tag] : Source();
  }

  std::vector<Running>::iterator Find(const Source& source) {
    return std::ranges::find(members_, source.serial, &Running::serial);
  }

  void NoteBest(int32_t tag, const Score& score) {
    if (!IsBetter(score, context_.best.score)) return;
    const Source source = SourceOf(tag);
    const auto member = Find(source);
    if (member == members_.end() || !member->method->IsPending(source.tag))
      return;
    context_.best.score = score;
    member->method->Point(source.tag, context_.best.x);
  }

  // Passes on the consecutive outcomes of one member, and returns their number.
  size_t Deliver(const Observation& observation, size_t first) {
    const Source source = SourceOf(observation.tags[first]);
    if (source.serial == Source::kNobody) return 1;
    member_tags_.clear();
    for (const int32_t tag : observation.tags.subspan(first)) {
      if (SourceOf(tag).serial != source.serial) break;
      member_tags_.push_back(std::exchange(sources_[tag], {}).tag);
      taken_below_ = std::min<size_t>(taken_below_, tag);
    }
    const size_t count = member_tags_.size();
    const auto member = Find(source);
    if (member == members_.end()) return count;
    policy_.Charge(member->plan.role, count);
    member->method->Observe(
        {member_tags_, {}, observation.outcomes.Rows(first, count)});
    if (member->method->size() == 0) {
      policy_.End(member->plan.role, *member->method);
      last_name_ = member->method->name();
      members_.erase(member);
    }
    return count;
  }

  void Adopt(const Observation& observation) {
    const std::span<const Score> scores = observation.outcomes.scores;
    for (size_t row = 0; row < scores.size(); ++row) {
      if (!IsBetter(scores[row], context_.best.score)) continue;
      context_.best = {
          context_.domain.Encode(Row(observation.points, row, width_)),
          scores[row]};
    }
  }

  void TransferMember(Archive& archive, Running& member) {
    archive(member.serial, member.plan);
    if (!archive.Require(factory_.IsSound(member.plan))) return;
    if (archive.loading()) {
      member.method = factory_.Make(member.plan, /*first_run=*/true);
    }
    member.method->Transfer(archive);
    archive.Require(archive.ok() && member.method->size() > 0);
  }

  int32_t LowestFreeTag() {
    while (SourceOf(taken_below_).serial != Source::kNobody) ++taken_below_;
    if (taken_below_ == sources_.size()) sources_.emplace_back();
    return taken_below_;
  }

  const size_t width_;
  const Vector given_;
  const IsCached is_cached_;
  Context context_;
  MemberFactory factory_;
  Policy policy_;
  std::vector<Running> members_;  // The step, if any, and then by age.
  int64_t next_serial_ = 0;
  int64_t proposed_ = 0;
  std::vector<Source> sources_;
  size_t taken_below_ = 0;  // No lower tag is free.
  std::string_view last_name_ = "auto";

  std::vector<int32_t> tags_;
  Vector points_;
  std::vector<int32_t> member_tags_;
};

}  // namespace

std::unique_ptr<Method> MakePortfolio(const Setting& setting) {
  return std::make_unique<Portfolio>(setting);
}

}  // namespace volery::core::portfolio
