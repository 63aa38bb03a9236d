#include "client/cli/evaluation/conversation.h"

#include <algorithm>
#include <chrono>
#include <functional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/reading/plain_text.h"

namespace volery::cli {
namespace {

using Event = Process::Event;

// Seconds of silence between looks at what a command is doing.
constexpr double kFirstLook = 0.1;
constexpr double kLongestLookInterval = 2;
constexpr double kSecondsToFlush = 5;

// Feeds the reader, and passes its reports on.
class Listener {
 public:
  explicit Listener(const Conversation& talk) : talk_(talk) {}

  Process::Exchange Exchange() {
    return {.input = talk_.input,
            .on_output =
                [this](std::string& output) { return Hear(TakeLines(output)); },
            .timeout = talk_.timeout,
            .stop_token = talk_.context.stop_token};
  }

  // Takes a last line that has no end.
  void HearRest() {
    Hear(PlainText(std::exchange(talk_.process.output(), {})));
  }

  // Ends the process, and says why it has no value, if that is so.
  absl::StatusOr<std::optional<Outcome>> End(Event event) const {
    const std::string ending = talk_.process.End();
    if (event == Event::kStopped) return absl::CancelledError();
    if (event == Event::kTimedOut) {
      return Outcome::Failed(
          absl::StrCat("timed out after ", talk_.timeout, " s"));
    }
    if (event == Event::kAnswered) return Outcome::Stopped();
    if (!ending.empty()) return Outcome::Failed(ending);
    return std::nullopt;
  }

 private:
  // Returns whether there is no need to hear more. A value that is there
  // already is worth more than a stop.
  bool Hear(const std::string& lines) {
    talk_.reader.Add(lines);
    for (const Progress& report : talk_.reader.TakeReports()) {
      is_hopeless_ = is_hopeless_ || talk_.context.report(
                                         report.value, report.step.value_or(0));
    }
    return talk_.reader.has_reply() ||
           (is_hopeless_ && !talk_.process.HasEnded());
  }

  const Conversation& talk_;
  bool is_hopeless_ = false;
};

// Tells a silent command that is stuck from one that is at work.
class Lookout {
 public:
  Lookout(const Conversation& talk, double idle_patience)
      : talk_(talk), idle_patience_(idle_patience) {}

  bool IsStuck(double silence) {
    if (silence < last_look_) *this = Lookout(talk_, idle_patience_);
    const double interval =
        std::clamp(last_look_, kFirstLook, kLongestLookInterval);
    if (silence < last_look_ + interval) return false;
    last_look_ = silence;
    // One look is not enough, since its threads are not all seen at one moment.
    const Activity before =
        std::exchange(activity_, talk_.get().process.activity());
    if (activity_ == Activity::kBusy) last_busy_ = silence;
    is_sure_ = before == Activity::kWaitingForInput && activity_ == before;
    return is_sure_ || (silence - last_busy_ > idle_patience_ &&
                        !talk_.get().reader.ignored_line().empty());
  }

  bool is_sure() const { return is_sure_; }

 private:
  std::reference_wrapper<const Conversation> talk_;
  double idle_patience_;
  double last_look_ = 0;
  double last_busy_ = 0;
  Activity activity_ = Activity::kBusy;
  bool is_sure_ = false;
};

Outcome NoReply(const std::string& how, const ReplyReader& reader) {
  if (reader.ignored_line().empty()) return Outcome::Failed(how);
  return Outcome::Failed(absl::StrCat(
      how, "; its last line, \"", reader.ignored_line(),
      "\", is not JSON with \"fval\", bare numbers, or a match for value"));
}

}  // namespace

absl::StatusOr<std::optional<Outcome>> AwaitExit(const Conversation& talk) {
  Listener listener(talk);
  const Event event = talk.process.Run(listener.Exchange());
  if (event == Event::kExited) listener.HearRest();
  return listener.End(event);
}

absl::StatusOr<std::optional<Outcome>> AwaitReply(const Conversation& talk,
                                                  double idle_patience,
                                                  bool& was_stuck) {
  const auto began = std::chrono::steady_clock::now();
  Listener listener(talk);
  Lookout lookout(talk, idle_patience);
  Process::Exchange exchange = listener.Exchange();
  exchange.keeps_input_open = true;
  exchange.on_silence = [&](double seconds) {
    return lookout.IsStuck(seconds);
  };
  Event event = talk.process.Run(exchange);
  was_stuck = event == Event::kSilent;
  if (was_stuck) {
    const std::chrono::duration<double> spent =
        std::chrono::steady_clock::now() - began;
    exchange = listener.Exchange();
    exchange.input = {};
    exchange.timeout =
        lookout.is_sure() ? kSecondsToFlush : talk.timeout - spent.count();
    event = talk.process.Run(exchange);
    if (event == Event::kExited) listener.HearRest();
  }
  if (talk.reader.has_reply()) {
    if (!was_stuck || !lookout.is_sure()) return std::nullopt;
    return Outcome::Failed(
        "replied only once its input was closed; it must read line by line, "
        "and flush each reply");
  }
  absl::StatusOr<std::optional<Outcome>> outcome = listener.End(event);
  if (!outcome.ok() || event == Event::kAnswered) return outcome;
  if (was_stuck) {
    return NoReply("waited for another point without a reply", talk.reader);
  }
  return NoReply(
      outcome->value_or(Outcome::Failed("exited without a reply")).failure,
      talk.reader);
}

}  // namespace volery::cli
