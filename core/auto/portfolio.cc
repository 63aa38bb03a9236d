// Points are drawn from the step that is running, then from the model while the
// policy wants it, and then from the restarts, oldest first. If they cannot
// keep every worker busy, another starts.

#include "core/auto/portfolio.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/auto/policy.h"
#include "core/auto/roles.h"
#include "core/methods/model/model_search.h"
#include "core/support/ablation.h"

namespace volery::core::portfolio {
namespace {

// No more members start for the sake of points that are not cached.
constexpr int kMostMembersToTopUp = 8;
// A first run of CMA-ES starts no narrower, however close the model has come.
constexpr double kLeastSpread = 0.02;
// The favorites of so many members that have ended are remembered.
constexpr size_t kMostFinalists = 8;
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
  static constexpr int64_t kModel = -2;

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
    if (policy_.has_model())
      model_.emplace(context_.domain, ModelSettings(setting));
  }

  std::string_view name() const override {
    if (model_leads_) return model_->name();
    return members_.empty() ? last_name_ : members_.front().method->name();
  }

  Proposal Propose(int most) override {
    tags_.clear();
    points_.clear();
    if (most == 0) return {};
    while (const std::optional<Role> step = policy_.NextStep()) Start(*step);
    model_leads_ = !policy_.IsStepping() && policy_.ModelAllowance() > 0;
    while (members_.empty() && !model_leads_) Start(policy_.NextRestart());
    const int count = most == kRound ? RoundSize() : most;
    if (policy_.IsStepping()) Take(members_.front(), count);
    TakeFromModel(
        std::min<int64_t>(count - tags_.size(), policy_.ModelAllowance()));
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
      Note(observation.tags[row], observation.outcomes.Rows(row));
    }
    for (size_t row = 0; row < observation.tags.size();) {
      row += Deliver(observation, row);
    }
  }

  std::vector<double> BestPoints(int64_t max_rows) const override {
    Vector coordinates = model_ && policy_.ModelIsCurrent()
                             ? model_->BestPoints(max_rows)
                             : Vector();
    for (const Running& member : members_) {
      const Vector favorite = member.method->BestPoints(1);
      coordinates.insert(coordinates.end(), favorite.begin(), favorite.end());
    }
    coordinates.insert(coordinates.end(), finalists_.begin(), finalists_.end());
    const size_t size = context_.domain.size();
    Vector points(std::min<size_t>(coordinates.size() / size, max_rows) *
                  width_);
    for (size_t k = 0; k < points.size() / width_; ++k) {
      context_.domain.Decode(Row(coordinates, k, size), Row(points, k, width_));
    }
    return points;
  }

  void Extend(int64_t evaluations) override {
    context_.budget = std::clamp<int64_t>(evaluations, 1, kMostBudget);
    policy_.Replan();
  }

  void Transfer(Archive& archive) override {
    archive(context_.budget, next_serial_, proposed_, sources_, model_leads_,
            finalists_);
    if (!archive.Require(context_.budget > 0 &&
                         context_.budget <= kMostBudget &&
                         IsCount(next_serial_) && IsCount(proposed_) &&
                         (model_ || !model_leads_) &&
                         finalists_.size() % context_.domain.size() == 0)) {
      return;
    }
    archive.Each(members_, kMostMembers,
                 [&](Running& member) { TransferMember(archive, member); });
    // Last, since making members has drawn from the generator.
    archive(context_.random);
    context_.best.Transfer(archive);
    policy_.Transfer(archive);
    if (model_) model_->Transfer(archive);
    archive.Require(!policy_.IsStepping() || !members_.empty());
  }

 private:
  ModelSearch::Settings ModelSettings(const Setting& setting) {
    ModelSearch::Settings settings = {
        .seed = setting.options.seed,
        .noisy = setting.options.noisy,
        .equality_tolerance = *setting.options.equality_tolerance,
        .first_points = Encode(given_)};
    if (!is_cached_) return settings;
    settings.is_cached =
        [this, point = Vector(width_)](std::span<const double> x) mutable {
          context_.domain.Decode(x, point);
          return is_cached_(point);
        };
    return settings;
  }

  Vector Encode(std::span<const double> points) const {
    Vector coordinates;
    for (size_t k = 0; k < points.size() / width_; ++k) {
      const Vector x = context_.domain.Encode(Row(points, k, width_));
      coordinates.insert(coordinates.end(), x.begin(), x.end());
    }
    return coordinates;
  }

  void Start(Role role) {
    const int64_t earlier_runs = policy_.Begin(role);
    MemberPlan plan = factory_.Plan(role, earlier_runs, policy_.left());
    if (model_ && earlier_runs == 0 && policy_.ModelIsCurrent() &&
        IsOn("handover")) {
      plan.spread = std::max(model_->Spread(), kLeastSpread);
    }
    Running member = {next_serial_++, plan,
                      factory_.Make(plan, earlier_runs == 0)};
    if (member.method->size() == 0) return policy_.End(role, *member.method);
    members_.insert(IsRestart(role) ? members_.end() : members_.begin(),
                    std::move(member));
  }

  int RoundSize() const {
    if (model_leads_) return context_.parallelism;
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

  void TakeFromModel(int count) {
    if (count <= 0) return;
    const Proposal proposal = model_->Propose(count);
    policy_.ChargeModel(count);
    for (size_t k = 0; k < proposal.tags.size(); ++k) {
      Append({Source::kModel, proposal.tags[k]},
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

  // The coordinates of a pending point, or none.
  Vector Coordinates(const Source& source) {
    if (source.serial == Source::kModel && model_) {
      const std::span<const double> x = model_->Pending(source.tag);
      return {x.begin(), x.end()};
    }
    const auto member = Find(source);
    if (member == members_.end() || !member->method->IsPending(source.tag))
      return {};
    Vector x(context_.domain.size());
    member->method->Point(source.tag, x);
    return x;
  }

  // Shares an outcome with all but the member that proposed it.
  void Note(int32_t tag, const Outcomes& outcome) {
    const Score& score = outcome.scores[0];
    const Source source = SourceOf(tag);
    const bool teaches =
        source.serial != Source::kModel && policy_.ModelMayReturn();
    if (!teaches && !IsBetter(score, context_.best.score)) return;
    Vector x = Coordinates(source);
    if (x.empty()) return;
    if (teaches) model_->Observe({{}, x, outcome});
    if (IsBetter(score, context_.best.score))
      context_.best = {std::move(x), score};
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
    const Observation part = {
        member_tags_, {}, observation.outcomes.Rows(first, count)};
    if (source.serial == Source::kModel && model_) model_->Observe(part);
    const auto member = Find(source);
    if (member == members_.end()) return count;
    policy_.Charge(member->plan.role, count);
    member->method->Observe(part);
    if (member->method->size() == 0) Retire(member);
    return count;
  }

  void Retire(std::vector<Running>::iterator member) {
    policy_.End(member->plan.role, *member->method);
    last_name_ = member->method->name();
    const Vector favorite = member->method->BestPoints(1);
    finalists_.insert(finalists_.begin(), favorite.begin(), favorite.end());
    finalists_.resize(
        std::min(finalists_.size(), kMostFinalists * context_.domain.size()));
    members_.erase(member);
  }

  void Adopt(const Observation& observation) {
    const size_t size = context_.domain.size();
    const Vector coordinates = Encode(observation.points);
    const Outcomes& outcomes = observation.outcomes;
    // The model has room for few, so it gets the best, and those last.
    std::vector<int> rows = Rank(outcomes.scores);
    rows.resize(std::min(rows.size(), 2 * Evidence::kMostPoints));
    for (auto row = rows.rbegin();
         policy_.ModelMayReturn() && row != rows.rend(); ++row) {
      model_->Observe({{}, Row(coordinates, *row, size), outcomes.Rows(*row)});
    }
    if (rows.empty() ||
        !IsBetter(outcomes.scores[rows[0]], context_.best.score))
      return;
    const std::span<const double> x = Row(coordinates, rows[0], size);
    context_.best = {{x.begin(), x.end()}, outcomes.scores[rows[0]]};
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
  std::optional<ModelSearch> model_;
  bool model_leads_ = false;
  Vector finalists_;  // Row-major coordinates, the latest first.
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
