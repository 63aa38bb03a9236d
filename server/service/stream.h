// The two ends of a stream between a front end and a session.

#ifndef VOLERY_SERVER_SERVICE_STREAM_H_
#define VOLERY_SERVER_SERVICE_STREAM_H_

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

// How streams end, and calls fail, once the server has been told to stop.
inline absl::Status ShuttingDown() {
  return absl::UnavailableError("the server is shutting down");
}

// What a front end tells the session. No method waits for long.
class Link {
 public:
  virtual ~Link() = default;

  // Handles a message, which must stay as it is until `done` is called. One
  // at a time; `done` may not come if the stream is closed meanwhile.
  virtual void Receive(const v1::OptimizeRequest& request,
                       std::function<void()> done) = 0;

  // The last Peer::Send has completed.
  virtual void Sent() = 0;

  // The client has left, or was `lost`. Calling it again is harmless.
  virtual void Leave(bool lost) = 0;
};

// What a session tells the front end. No method blocks or calls the link.
class Peer {
 public:
  virtual ~Peer() = default;

  // Comes before any Send.
  virtual void Connect(std::shared_ptr<Link> link) = 0;

  // Takes the contents of `response` and leaves it empty. The next Send waits
  // for Link::Sent.
  virtual void Send(v1::OptimizeResponse& response) = 0;

  // Ends the stream after any message in flight. Later calls do nothing.
  virtual void Close(const absl::Status& status) = 0;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_STREAM_H_
