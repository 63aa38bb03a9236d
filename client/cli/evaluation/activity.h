// What a command is doing, as far as Linux's /proc shows.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_ACTIVITY_H_
#define VOLERY_CLIENT_CLI_EVALUATION_ACTIVITY_H_

#include <sys/types.h>

namespace volery::cli {

enum class Activity {
  // It computes, sleeps for a set time, or has input yet to read.
  kBusy,
  // It waits, but perhaps for the network or a timer.
  kIdle,
  // Only more input can wake it: every thread reads an empty pipe or waits for
  // another.
  kWaitingForInput,
};

// A snapshot of all processes in the session that `leader` leads, and of their
// descendants. `input` is the writing end of the leader's standard input.
Activity ActivityOf(pid_t leader, int input);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_ACTIVITY_H_
