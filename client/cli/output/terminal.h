// The program's standard streams and signals.

#ifndef VOLERY_CLIENT_CLI_OUTPUT_TERMINAL_H_
#define VOLERY_CLIENT_CLI_OUTPUT_TERMINAL_H_

#include <stop_token>
#include <string>
#include <string_view>

namespace volery::cli {

// Call first, before any thread starts. SIGINT, SIGTERM and SIGHUP then end the
// program with kExitInterrupted.
void InitTerminal();

inline constexpr int kExitInterrupted = 130;

// From now on the first such signal, or a failure of Print, only requests this
// stop. Another signal, seconds later, still ends the program.
std::stop_token StopOnInterrupt();

// These are thread-safe, and keep clear of the status line.
void Print(std::string_view text);
void PrintToStderr(std::string_view text);
// "volery: MESSAGE" on standard error.
void Warn(const std::string& message);

// The errno of the first Print that failed, or 0.
int PrintError();

// Whether standard error is a terminal that can redraw a line.
bool CanShowStatusLine();
// Shows `line` below all else until it is replaced. Empty removes it.
void SetStatusLine(std::string line);

// Others' text with a question mark for each control character but line feed
// and tab, so that it cannot drive the terminal.
std::string Printable(std::string_view text);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_OUTPUT_TERMINAL_H_
