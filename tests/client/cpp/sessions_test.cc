#include <gtest/gtest.h>

#include <vector>

#include "absl/strings/match.h"
#include "client/cpp/utf8.h"
#include "tests/client/cpp/test_server.h"
#include "volery/client.h"

namespace volery {
namespace {

TEST(Sessions, LiveFromCreationToDeletion) {
  TestServer server;
  const Client client = server.Connect();
  EXPECT_EQ(client.CheckHealth(), absl::OkStatus());
  EXPECT_EQ(client.Create(Box(2), FixedRun(4, 3), "a")->id(), "a");
  EXPECT_TRUE(absl::IsAlreadyExists(client.Create(Box(3), {}, "a").status()));
  EXPECT_EQ(client.Pause("a")->state(), v1::Session::STATE_PAUSED);
  EXPECT_EQ(client.Resume("a")->state(), v1::Session::STATE_RUNNING);
  EXPECT_EQ(client.Work(Sphere, "a")->funccount(), 16);
  // A finished session only hands over its result.
  const auto unused = [](std::span<const double>) {
    return ADD_FAILURE(), 0.0;
  };
  EXPECT_EQ(client.Work(unused, "a")->funccount(), 16);
  EXPECT_EQ(client.Delete("a"), absl::OkStatus());
  EXPECT_TRUE(absl::IsNotFound(client.Get("a").status()));
}

TEST(Sessions, ListsSpanPages) {
  TestServer server;
  const Client client = server.Connect();
  for (int i = 0; i < 120; ++i) ASSERT_TRUE(client.Create(Box(1)).ok());
  for (const int wanted : {1000, 3}) {
    int seen = 0;
    EXPECT_TRUE(
        client.List([&](const v1::Session&) { return ++seen < wanted; }).ok());
    EXPECT_EQ(seen, std::min(wanted, 120));
  }
  ASSERT_TRUE(client
                  .Minimize(Sphere, Box(1), FixedRun(1000, 11),
                            {.session = "long", .batch_size = 0})
                  .ok());
  EXPECT_EQ(History(client, "long").size(), 12'000);
}

TEST(Sessions, TheProgressCurveSpansPages) {
  TestServer server;
  const Client client = server.Connect();
  ASSERT_TRUE(client
                  .Minimize(Sphere, Box(1), FixedRun(2, 1100),
                            {.session = "a", .batch_size = 0})
                  .ok());
  for (const int wanted : {3, 1100}) {
    int64_t last = -1;
    const auto visit = [&](const v1::OptimValues& values) {
      EXPECT_EQ(values.iteration(), ++last);
      return last < wanted;
    };
    EXPECT_EQ(client.Progress("a", visit), absl::OkStatus());
    EXPECT_EQ(last, wanted);
  }
}

TEST(Sessions, AWatchOutlastsARestartAndSeesTheEnd) {
  TestServer server;
  const Client client = server.Connect();
  ASSERT_TRUE(client.Create(Box(2), {}, "a").ok());
  int messages = 0;
  v1::Session last;
  const auto visit = [&](const v1::WatchSessionResponse& news) {
    if (++messages == 1) {
      server.Kill();
      server.Start();
    } else if (messages == 2) {
      EXPECT_TRUE(client.Stop("a").ok());
    }
    if (news.has_session()) last = news.session();
    return true;
  };
  EXPECT_EQ(client.Watch("a", visit), absl::OkStatus());
  EXPECT_EQ(last.result().exitflag(), -1);
}

TEST(Sessions, AWatchCanBeLeftOrCancelled) {
  TestServer server;
  const Client client = server.Connect();
  ASSERT_TRUE(client.Create(Box(2), {}, "a").ok());
  EXPECT_TRUE(client.Watch("a", [](auto&) { return false; }).ok());
  std::stop_source stop;
  EXPECT_TRUE(absl::IsCancelled(client.Watch(
      "a", [&](auto&) { return stop.request_stop(), true; }, false,
      stop.get_token())));
}

TEST(Connection, NoCallWaitsForEverOnAServerThatIsGone) {
  TestServer server;
  const auto killer = [&](std::span<const double>) {
    return server.Kill(), 0.0;
  };
  const absl::Status lost = server.Connect({.reconnect_timeout = 0.2})
                                .Minimize(killer, Box(2))
                                .status();
  const Client client = server.Connect({.connect_timeout = 0.2});
  for (const absl::Status& status :
       {lost, client.Get("a").status(),
        client.Minimize(Sphere, Box(2)).status()}) {
    EXPECT_TRUE(absl::IsUnavailable(status)) << status;
    EXPECT_TRUE(absl::StrContains(status.message(), server.address()));
  }
}

TEST(Connection, APrivateServerKeepsItsStore) {
  const TestServer scratch;
  const ClientSettings settings = {.store = scratch.folder() / "private.db"};
  ASSERT_TRUE(Client::Connect(settings)
                  ->Minimize(Sphere, Box(2), FixedRun(4, 1), {.session = "a"})
                  .ok());
  EXPECT_EQ(History(*Client::Connect(settings), "a").size(), 8);

  const absl::Status in_use =
      Client::Connect({.store = scratch.folder() / "store.db"}).status();
  EXPECT_TRUE(absl::StrContains(in_use.message(), "store.db")) << in_use;
}

TEST(Connection, BadSettingsAreRefused) {
  const std::string server = "127.0.0.1:0";
  for (const ClientSettings& settings : std::vector<ClientSettings>{
           {.server = server, .store = "a.db"},
           {.server = "http://" + server},
           {.server = server, .token = "two\nlines"},
           {.server = server, .tls_ca = "/nonexistent/ca.pem"},
           {.server = server, .tls_cert = "alone.pem"},
           {.server = server, .connect_timeout = -1}}) {
    EXPECT_TRUE(absl::IsInvalidArgument(Client::Connect(settings).status()));
  }
}

TEST(Utf8, OnlyMalformedBytesAreReplaced) {
  using internal::ToValidUtf8;
  EXPECT_EQ(ToValidUtf8("a\u00e9\u20ac\U0001F426"), "a\u00e9\u20ac\U0001F426");
  EXPECT_EQ(ToValidUtf8("\xe2\x82"), "??");            // Cut short.
  EXPECT_EQ(ToValidUtf8("\xc0\x80"), "??");            // Overlong.
  EXPECT_EQ(ToValidUtf8("\xed\xa0\x80"), "???");       // A surrogate.
  EXPECT_EQ(ToValidUtf8("\xf4\x90\x80\x80"), "????");  // Past U+10FFFF.
}

}  // namespace
}  // namespace volery
