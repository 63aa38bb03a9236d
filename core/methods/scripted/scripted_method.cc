#include "core/methods/scripted/scripted_method.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/methods/scripted/fiber.h"

namespace volery::core {
namespace {

// How many constraints each point of a round has.
struct RoundWidths {
  uint32_t inequalities;
  uint32_t equalities;
};

// Every outcome so far, in order.
struct OutcomeLog {
  std::vector<Score> scores;
  std::vector<RoundWidths> widths;  // One for each round.
  std::vector<double> constraints;
};

// All that a replay of the log rebuilds.
struct Progress {
  size_t scores_read = 0;
  size_t rounds_read = 0;
  size_t constraints_read = 0;
  uint64_t digest = 0;  // Of every point asked for.
  int64_t iterations = 0;
  bool log_too_short = false;
  bool ended = false;
  int exitflag = 0;
  std::string message;
};

class FiberMethod final : public ScriptedMethod, private Evaluator {
 public:
  FiberMethod(size_t width, ScriptSettings settings, Script script)
      : ScriptedMethod(width),
        width_(width),
        settings_(std::move(settings)),
        script_(std::move(script)) {
    Start();
  }
  ~FiberMethod() override { Unwind(); }

  std::string_view name() const override { return settings_.name; }
  std::span<const double> rows() const override { return round_; }
  int size() const override { return static_cast<int>(round_.size() / width_); }
  void Point(int index, std::span<double> x) const override {
    std::copy_n(&round_[index * width_], width_, x.begin());
  }
  int64_t iterations() const override { return progress_.iterations; }
  int exitflag() const override { return progress_.exitflag; }
  std::string message() const override { return progress_.message; }

  void EndRound(const Outcomes& outcomes) override {
    if (fiber_ == nullptr) return;
    Record(outcomes);
    Resume();
  }

 private:
  void TransferRound(Archive& archive) override {
    uint64_t digest = progress_.digest;
    if (archive.loading()) Unwind();
    archive(log_.scores, log_.widths, log_.constraints, digest);
    if (!archive.loading() || !archive.ok()) return;
    Start();
    if (!archive.Require(digest == progress_.digest && ReadWholeLog())) {
      Unwind();
    }
  }

  // Writes the batch's point with this index.
  using RowWriter = std::function<void(size_t, std::span<double>)>;

  Sample Evaluate(std::span<const double> point) override {
    return std::move(EvaluateAll(point, 1).front());
  }

  std::vector<Sample> EvaluateAll(std::span<const double> points,
                                  size_t count) override {
    const size_t nvars = points.size() / count;
    for (double value : points) Admit(value);
    return Ask(count, nvars, [&](size_t i, std::span<double> row) {
      std::copy_n(&points[i * nvars], nvars, row.begin());
    });
  }

  std::vector<Sample> Probe(std::span<const double> point,
                            std::span<const Move> moves) override {
    for (double value : point) Admit(value);
    for (const Move& move : moves) {
      Admit(static_cast<double>(move.variable));
      Admit(move.value);
    }
    return Ask(moves.size(), point.size(),
               [&](size_t i, std::span<double> row) {
                 std::copy(point.begin(), point.end(), row.begin());
                 row[moves[i].variable] = moves[i].value;
               });
  }

  bool BeginIteration() override {
    if (progress_.iterations >= settings_.max_iterations) {
      End(0, absl::StrCat("The number of iterations reached max_iterations (",
                          settings_.max_iterations, ")."));
    }
    if (!ended()) ++progress_.iterations;
    return !ended();
  }

  void End(int exitflag, std::string message) override {
    if (ended()) return;
    progress_.ended = true;
    progress_.exitflag = exitflag;
    progress_.message = std::move(message);
  }

  bool ended() const override { return progress_.ended; }

  void Start() {
    progress_ = {};
    fiber_ = std::make_unique<Fiber>([this] { script_(*this); });
    Resume();
  }

  void Resume() {
    round_.clear();
    fiber_->Resume();
    if (!fiber_->finished()) return;
    fiber_.reset();
    round_.shrink_to_fit();
  }

  // Lets a paused script return, so that it frees what it holds.
  void Unwind() {
    if (fiber_ == nullptr) return;
    End(-1, "Stopped.");
    Resume();
  }

  // Takes note of a number that is about to be part of a point.
  void Admit(double value) {
    if (!std::isfinite(value)) {
      End(-3, "The search ran past the largest finite numbers.");
    }
    progress_.digest =
        (std::rotl(progress_.digest, 29) ^ std::bit_cast<uint64_t>(value)) *
        0x9e3779b97f4a7c15;
  }

  std::vector<Sample> Ask(size_t count, size_t nvars, const RowWriter& write) {
    std::vector<Sample> samples(count);
    const size_t max_rows =
        std::max<size_t>(settings_.max_round_cells / nvars, 1);
    for (size_t done = 0; done < count && !ended();) {
      const size_t budget = settings_.max_evaluations - progress_.scores_read;
      const size_t rows = std::min({count - done, max_rows, budget});
      if (rows == 0) {
        End(0, absl::StrCat("The number of evaluations reached "
                            "max_function_evaluations (",
                            settings_.max_evaluations, ")."));
        break;
      }
      // A replay finds the round in the log, and never builds its points.
      if (progress_.rounds_read == log_.widths.size()) {
        round_.resize(rows * nvars);
        for (size_t i = 0; i < rows; ++i) {
          write(done + i, std::span(round_).subspan(i * nvars, nvars));
        }
        fiber_->Suspend();
      }
      if (!ended()) Read(std::span(samples).subspan(done, rows));
      done += rows;
    }
    return samples;
  }

  void Record(const Outcomes& outcomes) {
    const size_t count = outcomes.scores.size();
    const uint32_t inequalities = outcomes.constraints.size() / count;
    const uint32_t equalities = outcomes.equalities.size() / count;
    log_.widths.push_back({inequalities, equalities});
    for (size_t i = 0; i < count; ++i) {
      log_.scores.push_back(outcomes.scores[i]);
      for (std::span<const double> row :
           {outcomes.constraints.subspan(i * inequalities, inequalities),
            outcomes.equalities.subspan(i * equalities, equalities)}) {
        log_.constraints.insert(log_.constraints.end(), row.begin(), row.end());
      }
    }
  }

  void Read(std::span<Sample> samples) {
    const RoundWidths widths = log_.widths[progress_.rounds_read++];
    const size_t width = size_t{widths.inequalities} + widths.equalities;
    if (samples.size() > log_.scores.size() - progress_.scores_read ||
        samples.size() * width >
            log_.constraints.size() - progress_.constraints_read) {
      progress_.log_too_short = true;
      End(-1, "The saved state is damaged.");
      return;
    }
    for (Sample& sample : samples) {
      sample.score = log_.scores[progress_.scores_read++];
      if (std::isnan(sample.score.violation)) sample.score = {};
      const auto first = log_.constraints.begin() + progress_.constraints_read;
      sample.constraints.assign(first, first + width);
      sample.equalities = widths.equalities;
      progress_.constraints_read += width;
    }
  }

  bool ReadWholeLog() const {
    return !progress_.log_too_short &&
           progress_.scores_read == log_.scores.size() &&
           progress_.rounds_read == log_.widths.size() &&
           progress_.constraints_read == log_.constraints.size();
  }

  const size_t width_;
  const ScriptSettings settings_;
  const Script script_;
  OutcomeLog log_;
  Progress progress_;
  std::vector<double> round_;
  std::unique_ptr<Fiber> fiber_;  // Null once the script has returned.
};

}  // namespace

std::unique_ptr<ScriptedMethod> MakeScriptedMethod(size_t width,
                                                   ScriptSettings settings,
                                                   Script script) {
  return std::make_unique<FiberMethod>(width, std::move(settings),
                                       std::move(script));
}

}  // namespace volery::core
