#include "client/cli/output/display.h"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/output/report.h"
#include "client/cli/output/terminal.h"
#include "proto/format/json.h"

namespace volery::cli {
namespace {

constexpr std::chrono::milliseconds kRedrawInterval(100);
constexpr int kRowsPerHeader = 30;
constexpr double kYear = 365 * 86'400;
constexpr char kHeader[] =
    "\n"
    "                                 Best            Mean     Stall\n"
    "Iteration     f-count            f(x)            f(x)    Iterations\n";
constexpr char kFrontHeader[] =
    "\n"
    "                                Front           Hyper-    Stall\n"
    "Iteration     f-count            size           volume   Iterations\n";

std::string AlgorithmName(v1::Algorithm algorithm) {
  const auto* value = v1::Algorithm_descriptor()->FindValueByNumber(algorithm);
  return value == nullptr ? "" : format::EnumText(*value);
}

// Until the first budget runs out. A run may well converge sooner.
double SecondsLeft(const v1::Options& options, const v1::OptimValues& values,
                   int64_t funccount, double elapsed) {
  double left = INFINITY;
  if (options.has_max_time()) left = options.max_time() - elapsed;
  if (options.has_max_function_evaluations() && funccount > 0) {
    left = std::min(left, elapsed / funccount *
                              (options.max_function_evaluations() - funccount));
  }
  if (options.has_max_iterations() &&
      values.state() != v1::OptimValues::STATE_HYBRID) {
    const double iterations = options.max_iterations() + 1.0;
    if (values.funccount() > 0) {
      const double each = values.elapsed() / (values.iteration() + 1);
      left = std::min(left, each * iterations - elapsed);
    } else if (funccount > 0 && options.has_swarm_size()) {
      const double each = elapsed / funccount * options.swarm_size();
      left = std::min(left, each * iterations - elapsed);
    }
  }
  return std::max(left, 0.0);
}

}  // namespace

Display::Display(DisplayLevel level, int interval, bool json)
    : level_(level),
      interval_(interval),
      json_(json),
      has_status_line_(level != DisplayLevel::kOff && CanShowStatusLine()) {
  if (has_status_line_) {
    animator_ =
        std::jthread([this](const std::stop_token& stop) { Animate(stop); });
  }
}

Display::~Display() {
  animator_ = {};
  SetStatusLine("");
}

void Display::OnSession(const v1::Session& session) {
  const std::lock_guard lock(mutex_);
  if (state_ == v1::Session::STATE_UNSPECIFIED &&
      level_ != DisplayLevel::kOff) {
    for (const std::string& notice : session.notices()) Warn(notice);
  }
  options_ = session.options();
  algorithm_ = AlgorithmName(options_.algorithm());
  has_front_ = !session.problem().objectives().empty();
  state_ = session.state();
  latest_ = session.optim_values();
  latest_time_ = Clock::now();
}

void Display::OnProgress(const v1::OptimValues& values) {
  const std::lock_guard lock(mutex_);
  if (has_status_line_) {
    state_ = v1::Session::STATE_RUNNING;
    latest_ = values;
    latest_time_ = Clock::now();
    evaluations_since_ = 0;
  }
  if (level_ == DisplayLevel::kIter) PrintRow(values);
}

void Display::OnEvaluation() {
  const std::lock_guard lock(mutex_);
  ++evaluations_since_;
}

void Display::PrintRow(const v1::OptimValues& values) {
  const auto print = json_ ? PrintToStderr : Print;
  if (values.state() == v1::OptimValues::STATE_DONE) return;
  if (values.state() == v1::OptimValues::STATE_HYBRID) {
    if (std::exchange(stage_, values.stage()) != stage_) {
      print(stage_ == "race"
                ? "\nEvaluating the leaders again.\n"
                : "\nSwitching to the hybrid, " + Printable(stage_) + ".\n");
    }
    return;
  }
  if (values.iteration() % interval_ != 0) return;
  std::string row;
  if (rows_++ % kRowsPerHeader == 0) row = has_front_ ? kFrontHeader : kHeader;
  absl::StrAppendFormat(&row, "%9d %11d ", values.iteration(),
                        values.funccount());
  row += has_front_ ? absl::StrFormat("%15d %15.6g", values.front_size(),
                                      values.hypervolume())
                    : absl::StrFormat("%15.4g %15.4g", values.bestfval(),
                                      values.meanfval());
  absl::StrAppendFormat(&row, " %9d", values.stalliterations());
  if (values.violation() > 0) {
    absl::StrAppendFormat(&row, "    violation %.4g", values.violation());
  }
  // An algorithm that is made of methods says which one is at work.
  if (!values.stage().empty() && values.stage() != algorithm_) {
    absl::StrAppend(&row, "    ", Printable(values.stage()));
  }
  print(row + "\n");
}

void Display::Animate(const std::stop_token& stop) {
  std::condition_variable_any sleep;
  std::unique_lock lock(mutex_);
  while (!sleep.wait_for(lock, stop, kRedrawInterval,
                         [&] { return stop.stop_requested(); })) {
    SetStatusLine(StatusLine());
  }
}

std::string Display::StatusLine() {
  if (state_ == v1::Session::STATE_UNSPECIFIED) return "connecting";
  const int64_t funccount = latest_.funccount() + evaluations_since_;
  // A watcher cannot tell whether time counts between two reports.
  const std::chrono::duration<double> since = Clock::now() - latest_time_;
  const double elapsed =
      latest_.elapsed() + (evaluations_since_ > 0 ? since.count() : 0);

  std::string line = absl::StrCat("iteration ", latest_.iteration());
  if (!latest_.bestx().empty()) {
    line += has_front_
                ? absl::StrFormat("  front %d  hypervolume %.6g",
                                  latest_.front_size(), latest_.hypervolume())
                : absl::StrFormat("  best %.6g", latest_.bestfval());
    if (latest_.violation() > 0) line += " (infeasible)";
  }
  absl::StrAppend(&line, "  ", funccount, " evals");
  if (state_ == v1::Session::STATE_PAUSED) return line + "  paused";
  if (elapsed > 0) {
    const double rate = funccount / elapsed;
    absl::StrAppendFormat(&line, "  %.*f/s", rate < 1 ? 3 : rate < 100, rate);
  }
  const double left = SecondsLeft(options_, latest_, funccount, elapsed);
  if (left < kYear) absl::StrAppend(&line, "  <", DurationText(left), " left");
  return line;
}

}  // namespace volery::cli
