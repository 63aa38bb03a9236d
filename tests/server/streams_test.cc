// Drives a stream with a reactor whose writes complete at once, which is the
// earliest that gRPC's other threads can complete them.

#include "server/grpc/streams.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace volery::server {
namespace {

using ::testing::ElementsAre;

class InstantReactor {
 public:
  virtual ~InstantReactor() = default;

  void StartWrite(const v1::OptimizeResponse* response) {
    written.push_back(response->acknowledged());
    OnWriteDone(true);
  }
  void Finish(const grpc::Status&) {}

  std::vector<int64_t> written;

 private:
  virtual void OnWriteDone(bool ok) = 0;
  virtual void OnCancel() = 0;
  virtual void OnDone() = 0;
};

class InstantStream : public Stream<InstantReactor, v1::OptimizeResponse> {
  void Translate(v1::OptimizeResponse& from,
                 v1::OptimizeResponse& to) override {
    to = from;
  }
};

// Fills its one message again as soon as it may, as a relay does.
class EagerLink : public Link {
 public:
  void Receive(const v1::OptimizeRequest&, std::function<void()>) override {}
  void Sent() override { response.set_acknowledged(++sent); }
  void Leave(bool) override {}

  v1::OptimizeResponse response;
  int64_t sent = 0;
};

TEST(StreamTest, LeavesTheMessageAloneOnceTheLinkMayReuseIt) {
  const auto stream = std::make_shared<InstantStream>();
  const auto link = std::make_shared<EagerLink>();
  stream->Connect(link);
  for (int i = 0; i < 3; ++i) stream->Send(link->response);
  EXPECT_THAT(stream->written, ElementsAre(0, 1, 2));
}

TEST(StreamTest, DropsAMessageOnceClosed) {
  const auto stream = std::make_shared<InstantStream>();
  stream->Close(absl::CancelledError());
  v1::OptimizeResponse response;
  response.set_acknowledged(1);
  stream->Send(response);
  EXPECT_THAT(stream->written, ElementsAre());
  EXPECT_EQ(response.ByteSizeLong(), 0);
}

}  // namespace
}  // namespace volery::server
