// After HillVallEA (Maree, Alderliesten and Bosman, 2018): sample, tell basins
// apart by the hills between points, search each once, and sample more.

#include "core/methods/niching/niching.h"

#include <algorithm>
#include <memory>

#include "core/auto/auto.h"
#include "core/methods/niching/atlas.h"
#include "core/methods/niching/scout.h"
#include "core/methods/niching/survey.h"
#include "core/methods/pointwise_method.h"

namespace volery::core {
namespace portfolio {
namespace {

constexpr double kBeside = 1e-3;  // In units of the ranges.
// One evaluation in so many goes to scouts that roam: those that restart while
// optima are missing, and those that hop afterwards.
constexpr int64_t kRestartEvery = 2;
constexpr int64_t kHopEvery = 4;
// After so many descents in a row were misled, there are no more.
constexpr uint64_t kMostMisleads = 3;
constexpr size_t kMostScouts = 64;
constexpr int32_t kSurvey = kMostScouts;  // The other makers are scouts.

class Niching final : public PointwiseMethod {
 public:
  explicit Niching(const Setting& setting)
      : PointwiseMethod(setting),
        wanted_(*setting.options.optima),
        budget_(*setting.options.max_function_evaluations),
        context_(setting),
        atlas_(context_, wanted_),
        survey_(context_, atlas_),
        width_(setting.problem.variables.size()) {}

  std::string_view name() const override {
    return busy() ? "basins" : "sample";
  }
  void Extend(int64_t evaluations) override { budget_ = evaluations; }

  // The best point of all leads, even if no search has settled there. It stands
  // for the nearest optimum, if it is right beside that.
  std::vector<LocalOptimum> Optima(const LocalOptimum& best) const override {
    std::vector<LocalOptimum> optima = {best};
    Vector x = domain().Encode(best.x);
    ClearInactive(domain(), x);
    const auto square = [&](const Landmark& landmark) {
      return context_.SquaredDistance(landmark.x, x);
    };
    const std::span<const Landmark> found = atlas_.optima();
    const auto nearest = std::ranges::min_element(found, {}, square);
    for (const Landmark& landmark : found) {
      if (&landmark == &*nearest && square(landmark) < kBeside * kBeside)
        continue;
      optima.push_back({PointOf(landmark), landmark.score.value});
    }
    optima.resize(std::min(optima.size(), wanted_));
    return optima;
  }

  std::vector<double> BestPoints(int64_t max_rows) const override {
    Vector rows;
    for (const Landmark& landmark : atlas_.optima()) {
      if (max_rows-- <= 0) break;
      const Vector point = PointOf(landmark);
      rows.insert(rows.end(), point.begin(), point.end());
    }
    return rows;
  }

 private:
  int round_size() const override {
    return std::clamp<int>(kMostRoundCells / domain().size(), 1, 256);
  }

  bool busy() const { return !std::ranges::all_of(scouts_, &Scout::idle); }

  // The very point that has the landmark's value.
  Vector PointOf(const Landmark& landmark) const {
    for (const Candidate& foreign : foreign_) {
      if (foreign.score.value != landmark.score.value) continue;
      Vector x = domain().Encode(foreign.x);
      ClearInactive(domain(), x);
      if (x == landmark.x) return foreign.x;
    }
    return Decode(landmark.x);
  }

  bool Make(bool needed, std::span<double> x, Source& source) override {
    auto scout = std::ranges::find_if(scouts_, &Scout::ready);
    if (scout == scouts_.end() && needed) scout = Dispatch();
    if (scout != scouts_.end()) {
      source = {static_cast<int32_t>(scout - scouts_.begin()),
                scout->Propose(x)};
      roamed_ += scout->roams();
    } else if (needed || (drawing_ && !survey_.drawn())) {
      survey_.Draw(x);
      source.maker = kSurvey;
    } else {
      return false;
    }
    drawing_ = source.maker == kSurvey;
    ++made_;
    return true;
  }

  // Gives an idle scout work, and returns it; or the end.
  std::vector<Scout>::iterator Dispatch() {
    auto scout = std::ranges::find_if(scouts_, &Scout::idle);
    if (scout == scouts_.end()) {
      if (scouts_.size() == kMostScouts) return scout;
      scout = scouts_.emplace(scout, context_, atlas_);
    }
    // Gradients fill the list quickly. What is to improve on it may be rugged,
    // or lie among many worse basins, which a population sees past.
    const bool by_gradients = context_.can_descend() && !atlas_.complete() &&
                              misleads_ < kMostMisleads;
    if ((atlas_.complete() && Confirm(*scout)) || Roam(*scout, by_gradients) ||
        survey_.Dispatch(*scout, by_gradients, budget_ - made_) ||
        Confirm(*scout)) {
      if (scout->ready()) return scout;
    }
    return scouts_.end();
  }

  bool Roam(Scout& scout, bool by_gradients) {
    const int64_t every = atlas_.complete() ? kHopEvery : kRestartEvery;
    if (roamed_ >= made_ / every || atlas_.landmarks().empty()) return false;
    atlas_.complete() ? scout.Hop() : scout.Restart(by_gradients);
    return !scout.idle();
  }

  bool Confirm(Scout& scout) {
    const Landmark* landmark = atlas_.TakeProvisional();
    if (landmark != nullptr) scout.Confirm(*landmark);
    return landmark != nullptr;
  }

  size_t most_foreign() const { return Atlas::Capacity(width_, wanted_); }

  void NoteForeign(std::span<const double> point, const Score& score) override {
    if (!score.finished()) return;
    foreign_.push_back({Vector(point.begin(), point.end()), score});
    if (foreign_.size() < 2 * most_foreign()) return;
    std::ranges::stable_sort(foreign_, IsBetter, &Candidate::score);
    foreign_.resize(most_foreign());
  }

  void Learn(std::span<const double> x, const Source& source,
             const Outcomes& outcome) override {
    const Score& score = outcome.scores[0];

    const auto maker = static_cast<size_t>(source.maker);
    if (maker >= scouts_.size()) return survey_.Add(x, score);
    Scout& scout = scouts_[maker];
    const uint64_t landmarks = atlas_.next_id();
    scout.Observe(source.index, outcome);
    if (scout.idle() && scout.misled()) {
      ++misleads_;
    } else if (atlas_.next_id() > landmarks && misleads_ < kMostMisleads) {
      misleads_ = 0;
    }
  }

  void TransferState(Archive& archive) override {
    uint64_t scouts = scouts_.size();
    archive(budget_, made_, roamed_, misleads_, drawing_, scouts);
    if (!archive.Require(IsCount(budget_) && IsCount(made_) &&
                         IsCount(roamed_) && scouts <= kMostScouts)) {
      return;
    }
    TransferCandidates(archive, width_, 2 * most_foreign(), foreign_);
    atlas_.Transfer(archive);
    survey_.Transfer(archive);
    while (scouts_.size() < scouts) scouts_.emplace_back(context_, atlas_);
    for (Scout& scout : scouts_) scout.Transfer(archive);
    archive(context_.random);
  }

  const size_t wanted_;
  int64_t budget_;
  int64_t made_ = 0;
  int64_t roamed_ = 0;     // Of those, by scouts that roam.
  uint64_t misleads_ = 0;  // Descents in a row that gradients misled.
  bool drawing_ = false;   // The last point was the survey's.
  SearchContext context_;
  Atlas atlas_;
  Survey survey_;
  std::vector<Scout> scouts_;
  const size_t width_;
  // The best foreign points as they came, since coordinates round them.
  std::vector<Candidate> foreign_;
};

void Resolve(const Problem& problem, Resolver& resolver, Options& options) {
  resolver.Allow(options.optima);
  ResolveAuto(problem, resolver, options);
}

double Memory(const Problem& problem, const Options& resolved) {
  const size_t width = problem.variables.size();
  const double points =
      3 * Survey::MostSeeds(width) + Atlas::Capacity(width, *resolved.optima);
  return DefineAuto().memory(problem, resolved) + points * (8.0 * width + 80);
}

std::unique_ptr<Method> Make(const Setting& setting) {
  return std::make_unique<Niching>(setting);
}

}  // namespace
}  // namespace portfolio

AlgorithmDefinition DefineNiching() {
  AlgorithmDefinition definition = DefineAuto();
  definition.serves = [](const Options& o) { return o.optima.has_value(); };
  definition.resolve = portfolio::Resolve;
  definition.memory = portfolio::Memory;
  definition.make = portfolio::Make;
  return definition;
}

}  // namespace volery::core
