// After an opening sample, a small budget goes to a model. Otherwise searches
// on weighted sums push the front forward at a few places, and breeding spreads
// their progress along it. Each gets evaluations by the hypervolume that it has
// added of late.

#include "core/methods/front/front_portfolio.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "core/auto/auto.h"
#include "core/auto/policy.h"
#include "core/methods/front/allotment.h"
#include "core/methods/front/breeder.h"
#include "core/methods/front/front_model.h"
#include "core/methods/front/ray_population.h"
#include "core/methods/front/weighted_search.h"
#include "core/methods/pointwise_method.h"

namespace volery::core {
namespace portfolio {
namespace {

// Who made a point. Each of the breeder's moves is an arm of its own.
enum Maker : int32_t {
  kDescent,
  kCma,
  kFirstMove,
  kArms = kFirstMove + static_cast<int>(Breeder::kMoves),
  kSample = kArms,
  kModel,
};

constexpr int kTriesForNewPoint = 8;
// Where a model pays, it gets all of a budget up to the first number, and the
// second of a larger one.
constexpr int64_t kMostModeled = 300;
constexpr int64_t kHeadStart = 100;
constexpr int kMostModelAxes = 100;
// With more pending points, the rest are bred.
constexpr int64_t kMostBeliefs = 64;

class FrontPortfolio final : public PointwiseMethod {
 public:
  explicit FrontPortfolio(const Setting& setting)
      : PointwiseMethod(setting),
        may_model_(MayUseModel(setting.options) &&
                   domain().size() <= kMostModelAxes),
        budget_(*setting.options.max_function_evaluations),
        context_(setting),
        values_(setting.problem.objectives.size()),
        population_(domain().size(), values_.size()),
        breeder_(context_, population_),
        searches_{{{WeightedSearch::Kind::kDescent, context_, population_},
                   {WeightedSearch::Kind::kCma, context_, population_}}},
        allotment_(kArms),
        model_(context_, values_.size()) {
    SetFloors();
  }

  std::string_view name() const override {
    return sampling()   ? "sample"
           : modeling() ? "gaussian_process"
                        : "front_portfolio";
  }

  void Extend(int64_t evaluations) override { budget_ = evaluations; }

  std::vector<double> BestPoints(int64_t max_rows) const override {
    Vector rows;
    std::vector<uint8_t> taken(population_.size());
    for (size_t ray = 0; ray < RayPopulation::kRays && !taken.empty(); ++ray) {
      const size_t owner = population_.owner(ray);
      if (std::exchange(taken[owner], 1) || max_rows-- <= 0) continue;
      const Vector point = Decode(population_.x(owner));
      rows.insert(rows.end(), point.begin(), point.end());
    }
    return rows;
  }

 private:
  int round_size() const override { return 32; }

  bool modeling() const {
    return may_model_ && (budget_ <= kMostModeled || made_ < kHeadStart);
  }

  int64_t opening() const {
    return may_model_ ? 7 : std::clamp<int64_t>(budget_ / 32, 7, 200);
  }

  bool sampling() const {
    return population_.size() == 0 || (modeling() && !model_.informed()) ||
           std::max(made_, seen_) < opening();
  }

  // A search gains in bursts, so it has a share of its own, which shrinks while
  // its runs fail.
  void SetFloors() {
    const auto failures = [&](Maker search, uint64_t most) {
      return static_cast<double>(std::min(searches_[search].failures(), most));
    };
    allotment_.SetFloor(kDescent, context_.can_descend()
                                      ? 0.2 / (1 + failures(kDescent, 99) / 10)
                                      : 0);
    allotment_.SetFloor(kCma, 0.25 / (1 + failures(kCma, 9) / 2));
    for (int arm = kFirstMove; arm < kArms; ++arm)
      allotment_.SetFloor(arm, 0.05);
  }

  bool Make(bool needed, std::span<double> x, Source& source) override {
    if (sampling()) {
      if (!needed && made_ >= opening()) return false;
      Sample(x);
      source.maker = kSample;
    } else if (modeling() && PendingPoints().size() < kMostBeliefs) {
      if (!needed) return false;
      Predict(x);
      source.maker = kModel;
    } else {
      // A round stays small beside what is known.
      if (!needed && made_ - seen_ > seen_ / 8) return false;
      if (!Search(needed, x, source)) return false;
    }
    ++made_;
    return true;
  }

  void Sample(std::span<double> x) {
    std::ranges::copy(
        made_ == 0 ? domain().Center() : domain().Draw(context_.random),
        x.begin());
  }

  void Predict(std::span<double> x) {
    if (!std::exchange(fitted_, true)) model_.Fit(PendingPoints());
    const auto is_repeat = [this](std::span<const double> y) {
      return IsRepeat(y);
    };
    std::ranges::copy(model_.Propose(is_repeat), x.begin());
    if (IsRepeat(x)) Sample(x);
  }

  void BeginProposal() override { fitted_ = false; }

  bool Search(bool needed, std::span<double> x, Source& source) {
    size_t arm = allotment_.Due();
    if (arm < kFirstMove &&
        !searches_[arm].Prepare(std::max<int64_t>(budget_ - made_, 0))) {
      if (!needed) return false;
      arm = allotment_.Due(kFirstMove);
    }
    allotment_.Charge(arm);
    source.maker = static_cast<int32_t>(arm);
    if (arm < kFirstMove) {
      source.index = searches_[arm].Propose(x);
      return true;
    }
    // Few parents converge quickly, and many fill the front.
    const size_t rays = std::clamp<int64_t>(
        seen_ / (10 * domain().size()) * (values_.size() - 1), 8,
        RayPopulation::kRays);
    for (int tries = 0; tries < kTriesForNewPoint; ++tries) {
      const Breeder::Birth birth = breeder_.Breed(MoveOf(arm), rays, x);
      source.index = birth.ray;
      source.scale = birth.log_scale;
      if (!IsRepeat(x)) return true;
    }
    Sample(x);
    return true;
  }

  static Breeder::Move MoveOf(size_t arm) {
    return static_cast<Breeder::Move>(arm - kFirstMove);
  }

  void Learn(std::span<const double> x, const Source& source,
             const Outcomes& outcome) override {
    ++seen_;
    if (modeling()) model_.Add(x, outcome);
    double gain = 0;
    if (outcome.scores[0].finished()) {
      std::ranges::transform(outcome.objectives, values_.begin(), Tame);
      gain = population_.Add(x, values_, outcome.scores[0].violation);
    }
    const auto arm = static_cast<size_t>(source.maker);
    if (arm >= kArms) return;
    allotment_.Reward(arm, gain, 30 + 0.15 * static_cast<double>(seen_));
    if (arm < kFirstMove) {
      searches_[arm].Observe(source.index, outcome);
      SetFloors();
    } else {
      breeder_.Learn(MoveOf(arm), {source.index, source.scale}, gain);
    }
  }

  void TransferState(Archive& archive) override {
    archive(budget_, made_, seen_);
    archive.Require(IsCount(budget_) && IsCount(made_) && IsCount(seen_));
    population_.Transfer(archive);
    breeder_.Transfer(archive);
    for (WeightedSearch& search : searches_) search.Transfer(archive);
    allotment_.Transfer(archive);
    model_.Transfer(archive);
    SetFloors();
    archive(context_.random);
  }

  const bool may_model_;
  int64_t budget_;
  int64_t made_ = 0;
  int64_t seen_ = 0;  // Foreign points too.
  SearchContext context_;
  Vector values_;  // Scratch.
  RayPopulation population_;
  Breeder breeder_;
  std::array<WeightedSearch, kFirstMove> searches_;
  Allotment allotment_;
  FrontModel model_;
  bool fitted_ = false;  // For the present proposal.
};

double Memory(const Problem& problem, const Options& resolved) {
  const double width = problem.variables.size() + problem.objectives.size();
  const double points = FrontModel::kMostPoints + kMostBeliefs;
  const double models = MayUseModel(resolved) ? problem.objectives.size() : 0;
  return DefineAuto().memory(problem, resolved) +
         8 * models * points * (points + width) +
         8 * width * (RayPopulation::kMostMembers + 2 * RayPopulation::kRays);
}

double StepCost(const Problem& problem, const Options& resolved) {
  return DefineAuto().step_cost(problem, resolved) +
         32.0 * RayPopulation::kRays * problem.objectives.size();
}

std::unique_ptr<Method> Make(const Setting& setting) {
  return std::make_unique<FrontPortfolio>(setting);
}

}  // namespace
}  // namespace portfolio

AlgorithmDefinition DefineFrontPortfolio() {
  AlgorithmDefinition definition = DefineAuto();
  definition.several_objectives = true;
  definition.memory = portfolio::Memory;
  definition.step_cost = portfolio::StepCost;
  definition.make = portfolio::Make;
  return definition;
}

}  // namespace volery::core
