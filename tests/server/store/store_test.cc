// What every store must do.

#include <atomic>
#include <random>
#include <thread>
#include <vector>

#include "tests/server/store/fixture.h"

namespace volery::server {
namespace {

using enum absl::StatusCode;

// More than one chunk in every store.
constexpr size_t kLarge = (size_t{5} << 19) + 3;

class EveryStore : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "postgres" && !Scratch::HasPostgres()) {
      GTEST_SKIP() << "VOLERY_TEST_POSTGRES is not set";
    }
    store_ = Must(scratch_.Open());
  }

  void Reopen() {
    store_.reset();
    store_ = Must(scratch_.Open());
  }

  std::vector<std::string> Ids(int64_t before = kNewest, int limit = 100) {
    std::vector<std::string> ids;
    for (const auto& session : Must(store_->List(before, limit))) {
      ids.push_back(session.id);
    }
    return ids;
  }

  Scratch scratch_{GetParam()};
  std::unique_ptr<Store> store_;
};

class DurableStore : public EveryStore {
 protected:
  std::string Count(const std::string& table) {
    return scratch_.Sql("SELECT count(*) FROM " + scratch_.Table(table));
  }
};

const auto kName = [](const auto& info) { return info.param; };
INSTANTIATE_TEST_SUITE_P(, EveryStore,
                         testing::Values("memory", "sqlite", "postgres"),
                         kName);
INSTANTIATE_TEST_SUITE_P(, DurableStore, testing::Values("sqlite", "postgres"),
                         kName);

TEST_P(EveryStore, KeepsASessionWithItsFirstChange) {
  Change first = Put(0, Noise(kLarge, 1), Log::kInitialSwarm);
  first.summary = "";
  const Claim claim = Must(store_->Create("a", Noise(kLarge, 2), first));
  const StoredSession session = Must(store_->Get("a"));
  EXPECT_GT(claim.serial, 0);
  EXPECT_EQ(session.serial, claim.serial);
  EXPECT_TRUE(session.definition == Noise(kLarge, 2));
  EXPECT_EQ(session.summary, "");
  EXPECT_TRUE(ReadAll(*store_, claim.serial, Log::kInitialSwarm) ==
              Records({{0, Noise(kLarge, 1)}}));
  EXPECT_OK(store_->Health());
  EXPECT_EQ(store_->shared(), GetParam() == "postgres");
}

TEST_P(EveryStore, NamesWhatIsMissingOrTaken) {
  Create(*store_, "a");
  EXPECT_TRUE(Fails(store_->Get("b").status(), kNotFound, "\"b\""));
  EXPECT_TRUE(Fails(store_->Acquire("b").status(), kNotFound, "\"b\""));
  EXPECT_TRUE(Fails(store_->Create("a", "other", {.summary = "s"}).status(),
                    kAlreadyExists, "\"a\""));
  EXPECT_EQ(Must(store_->Get("a")).definition, "about a");
  EXPECT_TRUE(ReadAll(*store_, 12345).empty());
}

TEST_P(EveryStore, TakesIdsAsTheyAre) {
  const std::vector<std::string> ids = {"'; DROP TABLE sessions; --",
                                        "1",
                                        "01",
                                        "a",
                                        "A",
                                        "a ",
                                        "\\x41",
                                        "\xff",
                                        "鳥",
                                        std::string("a\0b", 3),
                                        "%",
                                        "$1"};
  for (const std::string& id : ids) Create(*store_, id);
  for (const std::string& id : ids) {
    EXPECT_EQ(Must(store_->Get(id)).definition, "about " + id);
  }
  EXPECT_EQ(Ids(), std::vector(ids.rbegin(), ids.rend()));
}

TEST_P(EveryStore, ListsInPagesNewestFirst) {
  std::vector<Claim> claims;
  for (const char* id : {"c", "a", "d", "b"}) {
    claims.push_back(Create(*store_, id));
  }
  ASSERT_OK(store_->Delete(claims[2]));
  ASSERT_OK(store_->Commit(claims[3], {.summary = "later"}));
  EXPECT_EQ(Ids(kNewest, 2), (std::vector<std::string>{"b", "a"}));
  EXPECT_EQ(Ids(claims[1].serial, 2), std::vector<std::string>{"c"});
  EXPECT_TRUE(Ids(kNewest, 0).empty());
  const StoredSession newest = Must(store_->List(kNewest, 1)).at(0);
  EXPECT_OK(newest.status);
  EXPECT_EQ(newest.definition, "about b");
  EXPECT_EQ(newest.summary, "later");
}

TEST_P(EveryStore, DeletingFreesTheIdButNotTheSerial) {
  const Claim old = Create(*store_, "a");
  ASSERT_OK(store_->Commit(old, Put(0, "x")));
  ASSERT_OK(store_->Delete(old));
  EXPECT_FALSE(store_->Holds(old));
  EXPECT_TRUE(Fails(store_->Get("a").status(), kNotFound));
  EXPECT_TRUE(ReadAll(*store_, old.serial).empty());

  const Claim fresh = Create(*store_, "a");
  EXPECT_GT(fresh.serial, old.serial);
  EXPECT_TRUE(Fails(store_->Commit(old, Put(1, "y")), kAborted));
  EXPECT_TRUE(Fails(store_->Delete(old), kAborted));
  EXPECT_TRUE(ReadAll(*store_, fresh.serial).empty());
}

TEST_P(EveryStore, OnlyTheNewestClaimWrites) {
  const Claim old = Create(*store_, "a");
  const Claim fresh = Must(store_->Acquire("a"));
  EXPECT_GT(fresh.fence, old.fence);
  EXPECT_FALSE(store_->Holds(old));
  EXPECT_TRUE(Fails(store_->Commit(old, Put(0, Noise(kLarge, 1))), kAborted));
  store_->Release(old);
  EXPECT_TRUE(store_->Holds(fresh));
  EXPECT_OK(store_->Commit(fresh, Put(1, "x")));
  store_->Release(fresh);
  EXPECT_FALSE(store_->Holds(fresh));
  EXPECT_TRUE(Fails(store_->Commit(fresh, Put(2, "y")), kAborted));
  EXPECT_EQ(ReadAll(*store_, old.serial), Records({{1, "x"}}));
}

TEST_P(EveryStore, AReadStopsAtItsLimitOrPastEightMebibytes) {
  const Claim claim = Create(*store_, "a");
  for (const int64_t key : {int64_t{1}, int64_t{3}, int64_t{5}, kNewest}) {
    ASSERT_OK(store_->Commit(claim, Put(key, Noise(4 << 20, key))));
  }
  const auto keys = [&](int64_t from, int limit) {
    std::vector<int64_t> found;
    for (const Record& record :
         Must(store_->Read(claim.serial, Log::kJournal, from, limit))) {
      found.push_back(record.key);
    }
    return found;
  };
  EXPECT_EQ(keys(0, 1000), (std::vector<int64_t>{1, 3, 5}));
  EXPECT_EQ(keys(2, 1), std::vector<int64_t>{3});
  EXPECT_EQ(keys(6, 9), std::vector<int64_t>{kNewest});
  EXPECT_TRUE(keys(0, 0).empty());
}

TEST_P(EveryStore, AgreesWithAPlainModel) {
  struct Model {
    Claim claim;
    std::string summary = "new";
    std::map<Log, Records> logs;
  };
  // Around every boundary between the ways in which a record is kept.
  const std::vector<size_t> sizes = {0,    1,    150,  256,     257,
                                     4096, 4097, 9000, 1 << 17, (1 << 17) + 1};
  std::mt19937_64 random(7);
  const auto data = [&] {
    if (random() % 60 == 0) return Noise((1 << 20) + random() % 2, random());
    return Noise(sizes[random() % sizes.size()], random());
  };
  std::vector<Model> models;
  for (const char* id : {"a", "b", "c"})
    models.push_back({Create(*store_, id)});

  for (int step = 1; step <= 300; ++step) {
    Model& model = models[random() % models.size()];
    Change change;
    for (auto puts = random() % 5; puts > 0; --puts) {
      const auto log = static_cast<Log>(1 + random() % 3);
      const auto key = static_cast<int64_t>(random() % 12);
      change.puts.push_back({log, key, model.logs[log][key] = data()});
    }
    if (random() % 4 == 0) change.summary = model.summary = data();
    if (random() % 6 == 0) change.trim_journal_before = random() % 12;
    Records& journal = model.logs[Log::kJournal];
    journal.erase(journal.begin(),
                  journal.lower_bound(change.trim_journal_before));
    ASSERT_OK(store_->Commit(model.claim, std::move(change)));

    if (step % 100 == 0 && GetParam() != "memory") {
      Reopen();
      for (Model& each : models)
        each.claim = Must(store_->Acquire(each.claim.id));
    }
    if (step % 10 != 0) continue;
    ASSERT_TRUE(Must(store_->Get(model.claim.id)).summary == model.summary);
    for (const auto& [log, records] : model.logs) {
      ASSERT_TRUE(ReadAll(*store_, model.claim.serial, log) == records) << step;
    }
  }
}

TEST_P(EveryStore, AReaderNeverSeesHalfAChange) {
  const Claim claim = Create(*store_, "a");
  std::atomic<bool> done = false;
  const std::jthread writer([&] {
    for (char round = 'a'; round <= 'h'; ++round) {
      Change change = Put(0, std::string(kLarge, round));
      change.puts.push_back({Log::kJournal, 1, std::string(1, round)});
      EXPECT_OK(store_->Commit(claim, std::move(change)));
    }
    done = true;
  });
  for (bool last = false; !last;) {
    last = done;
    const auto seen = Must(store_->Read(claim.serial, Log::kJournal, 0, 2));
    if (seen.empty() && !last) continue;
    ASSERT_EQ(seen.size(), 2);
    ASSERT_TRUE(seen[0].data == std::string(kLarge, seen[1].data.at(0)));
  }
}

TEST_P(EveryStore, ThreadsShareIt) {
  constexpr int kThreads = 12;
  std::atomic<int> winners = 0;
  std::vector<std::jthread> threads;
  threads.reserve(kThreads);
  for (int i = 0; i < kThreads; ++i) {
    threads.emplace_back([&, i] {
      const auto raced = store_->Create("raced", "", {.summary = ""});
      EXPECT_TRUE(raced.ok() || Fails(raced.status(), kAlreadyExists));
      if (raced.ok()) ++winners;
      const Claim claim = Create(*store_, std::to_string(i));
      Records written;
      for (int key = 0; key < 20; ++key) {
        written[key] = Noise(500 * key, i);
        EXPECT_OK(store_->Commit(claim, Put(key, written[key])));
      }
      EXPECT_TRUE(ReadAll(*store_, claim.serial) == written);
      if (i % 2 == 0) {
        EXPECT_OK(store_->Delete(claim));
      }
    });
  }
  threads.clear();
  EXPECT_EQ(winners, 1);
  EXPECT_EQ(Ids().size(), 1 + kThreads / 2);
}

TEST_P(DurableStore, LeavesNothingOfWhatIsGone) {
  const Claim kept = Create(*store_, "kept");
  const Claim deleted = Create(*store_, "deleted");
  Change many = Put(0, Noise(kLarge, 1), Log::kCheckpoint);
  for (int key = 0; key < 600; ++key) {
    many.puts.push_back({Log::kJournal, key, Noise(key, key)});
  }
  ASSERT_OK(store_->Commit(deleted, many));
  ASSERT_OK(store_->Commit(kept, many));
  Change shrink = Put(0, "small", Log::kCheckpoint);
  shrink.trim_journal_before = 600;
  ASSERT_OK(store_->Commit(kept, shrink));
  ASSERT_OK(store_->Delete(deleted));
  Reopen();
  EXPECT_TRUE(Eventually(
      [&] { return Count("sessions") == "1" && Count("garbage") == "0"; }));
  EXPECT_EQ(Count("chunks"), "0");
  EXPECT_EQ(Count("records"), "3");
  EXPECT_GT(Create(*store_, "next").serial, deleted.serial);
}

TEST_P(DurableStore, DamageCostsOneSession) {
  const std::string records = scratch_.Table("records");
  const std::string chunks = scratch_.Table("chunks");
  const std::string small = " AND log = 1 AND key = 0";
  const std::string large = " AND log = 1 AND key = 1";
  const std::string its_chunks = " WHERE blob = (SELECT blob FROM " + records +
                                 " WHERE serial = @" + large + ")";
  const std::string update = "UPDATE " + records + " SET ";
  const std::vector<std::string> injuries = {
      update + "data = 'Small' WHERE serial = @" + small,
      update + "key = 7 WHERE serial = @" + small,
      update + "size = 4611686018427387904 WHERE serial = @" + large,
      update + "size = -1 WHERE serial = @" + large,
      "UPDATE " + chunks + " SET data = substr(data, 2)" + its_chunks,
      "DELETE FROM " + chunks + its_chunks};
  Change change = Put(0, "small");
  change.puts.push_back({Log::kJournal, 1, Noise(kLarge, 1)});
  const Claim sound = Create(*store_, "sound");
  ASSERT_OK(store_->Commit(sound, change));
  for (std::string injury : injuries) {
    const Claim hurt = Create(*store_, "hurt");
    ASSERT_OK(store_->Commit(hurt, change));
    scratch_.Sql(
        injury.replace(injury.find('@'), 1, std::to_string(hurt.serial)));
    EXPECT_TRUE(Fails(store_->Read(hurt.serial, Log::kJournal, 0, 9).status(),
                      kDataLoss, "damaged"))
        << injury;
    ASSERT_OK(store_->Delete(hurt));
  }
  EXPECT_EQ(ReadAll(*store_, sound.serial).size(), 2);
}

TEST_P(DurableStore, ADamagedSessionIsListedAndCanBeDeleted) {
  const std::string changed = std::to_string(Create(*store_, "changed").serial);
  const std::string emptied = std::to_string(Create(*store_, "emptied").serial);
  Create(*store_, "sound");
  const std::string records = scratch_.Table("records");
  scratch_.Sql("UPDATE " + records +
               " SET data = 'old' WHERE key = 1 AND serial = " + changed +
               "; DELETE FROM " + records + " WHERE serial = " + emptied);
  const auto listed = Must(store_->List(kNewest, 9));
  ASSERT_EQ(listed.size(), 3);
  EXPECT_OK(listed[0].status);
  for (const StoredSession& session : {listed[1], listed[2]}) {
    EXPECT_TRUE(Fails(session.status, kDataLoss));
    EXPECT_TRUE(Fails(store_->Get(session.id).status(), kDataLoss));
    EXPECT_OK(store_->Delete(Must(store_->Acquire(session.id))));
  }
  EXPECT_EQ(Ids(), std::vector<std::string>{"sound"});
}

TEST(MemoryStore, RefusesToPassItsLimitUntilThereIsRoom) {
  const auto store = Must(OpenStore({"memory", /*memory_limit=*/100'000}));
  const Claim a = Create(*store, "a");
  const Claim b = Create(*store, "b");
  const std::string data = Noise(60'000, 1);
  ASSERT_OK(store->Commit(a, Put(0, data)));
  EXPECT_TRUE(
      Fails(store->Commit(b, Put(0, data)), kResourceExhausted, "100000"));
  EXPECT_TRUE(ReadAll(*store, b.serial).empty());
  EXPECT_OK(store->Commit(a, Put(0, data)));
  Change trimming = Put(1, data);
  trimming.trim_journal_before = 1;
  EXPECT_OK(store->Commit(a, trimming));
  ASSERT_OK(store->Delete(a));
  EXPECT_OK(store->Commit(b, Put(0, data)));
}

TEST(OpenStore, NeverQuotesAPassword) {
  // None of these gets as far as connecting.
  for (const char* location :
       {"postgresql://me:hunter2%zz@127.0.0.1/db",
        "postgresql://me:a@hunter2@127.0.0.1/db",
        "postgresql://me:hunter2/a@127.0.0.1/db",
        "postgresql://me:hunter2@[::1/db",
        "postgres://me:hunter2@127.0.0.1/db?sslmode=nonsense",
        "postgres://127.0.0.1/db?password=hunter2&sslmode=nonsense",
        "mysql://me:hunter2@127.0.0.1/db", "host=127.0.0.1 password=hunter2"}) {
    const absl::Status status = OpenStore({location}).status();
    EXPECT_FALSE(status.ok()) << location;
    EXPECT_EQ(status.ToString().find("hunter2"), std::string::npos) << status;
  }
}

TEST(OwnedBy, CarriesTheAddress) {
  EXPECT_EQ(OwnerOf(OwnedBy("10.0.0.1:5")), "10.0.0.1:5");
  EXPECT_EQ(OwnerOf(absl::UnavailableError("10.0.0.1:5")), std::nullopt);
}

}  // namespace
}  // namespace volery::server
