// Several servers on one database.

#include <libpq-fe.h>

#include <atomic>
#include <thread>
#include <vector>

#include "tests/server/store/fixture.h"

namespace volery::server {
namespace {

using enum absl::StatusCode;

class Postgres : public testing::Test {
 protected:
  void SetUp() override {
    if (!Scratch::HasPostgres())
      GTEST_SKIP() << "VOLERY_TEST_POSTGRES is not set";
  }

  std::unique_ptr<Store> Server(const std::string& address,
                                absl::Duration lease = absl::Minutes(10)) {
    StoreOptions options = scratch_.options;
    options.address = address;
    options.ownership_lease = lease;
    return Must(OpenStore(options));
  }

  // Makes the server at "a" look silent, and takes its session.
  Claim TakeOver(Store& store, const std::string& id) {
    absl::StatusOr<Claim> claim;
    Eventually([&] {
      scratch_.Sql(
          "UPDATE volery_servers SET expires = now() WHERE address = 'a'");
      return (claim = store.Acquire(id)).ok();
    });
    return Must(claim);
  }

  Scratch scratch_{"postgres"};
};

TEST_F(Postgres, OthersReadASessionAndLearnItsOwner) {
  const auto a = Server("a");
  const auto b = Server("b");
  const Claim claim = Create(*a, "s");
  ASSERT_OK(a->Commit(claim, Put(0, "x")));
  EXPECT_EQ(OwnerOf(b->Acquire("s").status()), "a");
  EXPECT_EQ(ReadAll(*b, claim.serial), Records({{0, "x"}}));
  a->Release(claim);
  EXPECT_GT(Must(b->Acquire("s")).fence, claim.fence);
  EXPECT_EQ(OwnerOf(a->Acquire("s").status()), "b");
}

TEST_F(Postgres, AFormerOwnerCannotWrite) {
  const auto a = Server("a");
  const auto b = Server("b");
  const Claim old = Create(*a, "s");
  const Claim other = Create(*a, "other");
  const Claim fresh = TakeOver(*b, "s");
  EXPECT_TRUE(Fails(a->Commit(old, Put(0, "stale")), kAborted));
  EXPECT_TRUE(Fails(a->Commit(old, Put(0, Noise(3 << 20, 1))), kAborted));
  EXPECT_TRUE(Fails(a->Delete(old), kAborted));
  a->Release(old);
  EXPECT_OK(b->Commit(fresh, Put(1, "fresh")));
  EXPECT_EQ(ReadAll(*b, old.serial), Records({{1, "fresh"}}));

  // It learns by itself that it has lost the rest, and can claim them anew.
  EXPECT_TRUE(Eventually([&] { return !a->Holds(other); }));
  EXPECT_TRUE(a->Holds(Must(a->Acquire("other"))));
  EXPECT_EQ(OwnerOf(b->Acquire("other").status()), "a");
}

TEST_F(Postgres, NoWriteLandsAfterATakeover) {
  const auto a = Server("a");
  const auto b = Server("b");
  const Claim old = Create(*a, "s");
  std::atomic<int64_t> written = 0;
  std::jthread writer([&] {
    while (a->Commit(old, Put(written, "x")).ok()) ++written;
  });
  EXPECT_TRUE(Eventually([&] { return written > 3; }));
  TakeOver(*b, "s");
  const size_t inherited = ReadAll(*b, old.serial).size();
  writer.join();
  EXPECT_EQ(inherited, written);
}

TEST_F(Postgres, NoWriteFollowsOneThatAFailoverLost) {
  const auto a = Server("a");
  for (const size_t size : {1, 3 << 20}) {
    const std::string id = std::to_string(size);
    const Claim claim = Create(*a, id);
    ASSERT_OK(a->Commit(claim, Put(0, "kept")));
    scratch_.Sql("CREATE TABLE standby AS TABLE volery_sessions");
    ASSERT_OK(a->Commit(claim, Put(1, "lost")));
    scratch_.Sql(
        "DELETE FROM volery_records WHERE data = 'lost';"
        "DELETE FROM volery_sessions;"
        "INSERT INTO volery_sessions OVERRIDING SYSTEM VALUE TABLE standby;"
        "DROP TABLE standby");
    EXPECT_TRUE(Fails(a->Commit(claim, Put(2, Noise(size, 1))), kAborted));
    ASSERT_OK(a->Commit(Must(a->Acquire(id)), Put(1, "again")));
    EXPECT_EQ(ReadAll(*a, claim.serial), Records({{0, "kept"}, {1, "again"}}));
  }
}

TEST_F(Postgres, AClaimThatAFailoverLostCannotPassForALaterOne) {
  const auto a = Server("a");
  const auto b = Server("b");
  a->Release(Create(*a, "s"));
  const Claim lost = Must(a->Acquire("s"));
  scratch_.Sql("UPDATE volery_sessions SET owner = NULL, fence = fence - 1");
  const Claim later = Must(b->Acquire("s"));
  ASSERT_EQ(later.fence, lost.fence);
  EXPECT_TRUE(Fails(a->Commit(lost, Put(0, "stale")), kAborted));
  EXPECT_TRUE(Fails(a->Delete(lost), kAborted));
  EXPECT_OK(b->Commit(later, Put(0, "fresh")));
}

TEST_F(Postgres, OneLoopbackAddressOnTwoMachinesIsTwoServers) {
  scratch_.options.contact = {"secret", "here", true};
  const auto here = Server("127.0.0.1:1");
  Create(*here, "s");
  scratch_.options.contact = {"other", "there"};
  const Contact owner = ContactOf(Server("127.0.0.1:1")->Acquire("s").status());
  EXPECT_EQ(owner.secret, "secret");
  EXPECT_EQ(owner.machine, "here");
  EXPECT_TRUE(owner.tls);
}

TEST_F(Postgres, AStoppedOrRestartedServerFreesItsSessions) {
  const auto b = Server("b");
  Create(*Server("a"), "stopped");
  EXPECT_OK(b->Acquire("stopped").status());
  const auto killed = Server("a");
  Create(*killed, "restarted");
  const auto restarted = Server("a");
  EXPECT_OK(b->Acquire("restarted").status());
}

TEST_F(Postgres, TheLeaseIsRenewed) {
  const auto a = Server("a", absl::Milliseconds(200));
  const Claim claim = Create(*a, "s");
  const std::string later = scratch_.Sql("SELECT now() + interval '1 s'");
  EXPECT_TRUE(Eventually([&] {
    return scratch_.Sql("SELECT expires > '" + later +
                        "' FROM volery_servers") == "t" &&
           a->Holds(claim);
  }));
}

TEST_F(Postgres, ServersStartTogetherAndOneWinsEachSession) {
  constexpr int kServers = 6;
  std::vector<std::unique_ptr<Store>> stores(kServers);
  const auto together = [&](const std::function<void(int)>& body) {
    std::vector<std::jthread> threads(kServers);
    for (int i = 0; i < kServers; ++i) threads[i] = std::jthread(body, i);
  };
  together([&](int i) { stores[i] = Server(std::to_string(i)); });
  for (int round = 0; round < 10; ++round) {
    const std::string id = std::to_string(round);
    stores[0]->Release(Create(*stores[0], id));
    std::atomic<int> winners = 0;
    together([&](int i) {
      const absl::Status status = stores[i]->Acquire(id).status();
      if (status.ok()) ++winners;
      EXPECT_TRUE(status.ok() || OwnerOf(status).has_value()) << status;
    });
    EXPECT_EQ(winners, 1);
  }
}

TEST_F(Postgres, AnOwnerFrozenWithinAStatementDoesNotBlockTheTakeover) {
  const auto a = Server("a");
  const auto b = Server("b", absl::Milliseconds(400));
  Create(*a, "s");
  const std::unique_ptr<PGconn, decltype(&PQfinish)> frozen(
      PQconnectdb(scratch_.options.location.c_str()), PQfinish);
  PQclear(PQexec(frozen.get(), "SET application_name = 'volery-server'"));
  PQclear(PQexec(frozen.get(), "BEGIN; UPDATE volery_sessions SET stamp = 1"));
  EXPECT_OK(b->Commit(TakeOver(*b, "s"), Put(0, "x")));
}

TEST_F(Postgres, CollectsWhatAVanishedServerLeftHalfWritten) {
  const auto a = Server("a");
  const std::string serial = std::to_string(Create(*a, "s").serial);
  scratch_.Sql(
      "INSERT INTO volery_sessions (owner) VALUES (999);"
      "INSERT INTO volery_garbage VALUES (1, " +
      serial + ", 1), (2, " + serial +
      ", 0);"
      "INSERT INTO volery_chunks VALUES (1, 0, 'under way'), (2, 0, "
      "'abandoned')");
  EXPECT_TRUE(Eventually([&] {
    return scratch_.Sql(
               "SELECT count(*) FROM volery_sessions, volery_garbage") == "1";
  }));
  EXPECT_EQ(scratch_.Sql("SELECT sum(blob) FROM volery_chunks"), "1");
}

TEST_F(Postgres, RefusesNewerDamagedAndForeignTables) {
  scratch_.Sql("CREATE TABLE volery_records (x int)");
  EXPECT_TRUE(Fails(scratch_.Open().status(), kFailedPrecondition,
                    "not a Volery store"));
  EXPECT_EQ(scratch_.Sql("SELECT to_regclass('volery_format') IS NULL"), "t");
  scratch_.Sql("DROP TABLE volery_records");
  Server("a");
  scratch_.Sql("DROP TABLE volery_chunks");
  EXPECT_TRUE(Fails(scratch_.Open().status(), kDataLoss, "volery_chunks"));
  scratch_.Sql("INSERT INTO volery_format VALUES (99)");
  EXPECT_TRUE(
      Fails(scratch_.Open().status(), kFailedPrecondition, "version 99"));
  EXPECT_EQ(scratch_.Sql("SELECT count(*) FROM volery_servers"), "0");
}

}  // namespace
}  // namespace volery::server
