// A worker's Optimize stream, reopened whenever it breaks.

#ifndef VOLERY_CLIENT_CPP_LINK_H_
#define VOLERY_CLIENT_CPP_LINK_H_

#include <memory>
#include <optional>

#include "absl/status/status.h"
#include "client/cpp/backlog.h"
#include "client/cpp/connection.h"
#include "client/cpp/report_queue.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

// A message of the server, with its batch moved into the backlog. Over all
// streams, `session` comes once and no progress comes twice.
struct News {
  v1::OptimizeResponse response;
  Rows rows;  // `held` is null if there was no batch.
};

// It has no thread: all I/O happens inside Poll, on whichever thread calls it.
// Only Wake, and adding a report, are thread-safe.
class Link {
 public:
  Link(Connection& connection, v1::Start start);
  // Sends the queued results and leaves the session, waiting briefly.
  ~Link();

  // Results and reports added here go out with the next Poll.
  Backlog& backlog();
  ReportQueue& reports();
  // Asks the server to end the session, once the queued results are sent.
  void Halt();

  // Writes, reads, sends heartbeats and reconnects, until there is news, a
  // verdict, an error or a Wake, or `timeout` has passed.
  void Poll(Clock::duration timeout);
  void Wake();

  std::optional<News> TakeNews();
  // Whether the result or an error has come, though news may still be queued.
  bool ended() const;
  const absl::Status& status() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_LINK_H_
