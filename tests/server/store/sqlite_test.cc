#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <fstream>
#include <random>
#include <sstream>

#include "absl/cleanup/cleanup.h"
#include "tests/server/store/fixture.h"

namespace {

thread_local int syncs_by_this_thread = 0;
std::atomic<int> syncs = 0;

int CountedSync(int call, int descriptor) {
  ++syncs_by_this_thread;
  ++syncs;
  return static_cast<int>(syscall(call, descriptor));
}

}  // namespace

// These stand in for the C library's, in SQLite too.
extern "C" int fsync(int descriptor) {
  return CountedSync(SYS_fsync, descriptor);
}
extern "C" int fdatasync(int descriptor) {
  return CountedSync(SYS_fdatasync, descriptor);
}

namespace volery::server {
namespace {

namespace fs = std::filesystem;
using enum absl::StatusCode;

class Sqlite : public testing::Test {
 protected:
  // Every file of the store, with its bytes.
  std::map<std::string, std::string> Files() const {
    std::map<std::string, std::string> files;
    for (const auto& entry : fs::directory_iterator(scratch_.folder)) {
      std::ostringstream bytes;
      bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
      files[entry.path().filename()] = bytes.str();
    }
    return files;
  }

  void Fill() {
    const auto store = Must(scratch_.Open());
    ASSERT_OK(store->Commit(Create(*store, "a"), Put(0, Noise(90'000, 1))));
  }

  void Overwrite(int64_t offset, const std::string& bytes) const {
    std::fstream(path_, std::ios::in | std::ios::out).seekp(offset) << bytes;
  }

  void ExpectRefusal(const std::string& reason) {
    const auto before = Files();
    const absl::Status status = scratch_.Open().status();
    EXPECT_TRUE(Fails(status, status.code(), reason));
    EXPECT_TRUE(Fails(status, status.code(), path_));
    EXPECT_TRUE(Files() == before);
  }

  // Runs `body` in a process that dies with the store open.
  void Crash(const std::function<void(Store&)>& body) {
    const pid_t child = fork();
    if (child == 0) {
      const auto store = Must(scratch_.Open());
      body(*store);
      raise(SIGKILL);
    }
    waitpid(child, nullptr, 0);
  }

  Scratch scratch_{"sqlite"};
  const std::string path_ = scratch_.options.location;
};

TEST_F(Sqlite, ItsFilesArePrivateAndOneRemainsAfterClosing) {
  auto store = Must(scratch_.Open());
  Create(*store, "a");
  for (const char* suffix : {"", "-wal", "-shm"}) {
    EXPECT_EQ(fs::status(path_ + suffix).permissions(),
              fs::perms::owner_read | fs::perms::owner_write);
  }
  store.reset();
  EXPECT_EQ(Files().size(), 1);
  EXPECT_EQ(scratch_.Sql("PRAGMA integrity_check"), "ok");
}

TEST_F(Sqlite, RefusesANewerStore) {
  Fill();
  scratch_.Sql("PRAGMA user_version = 99");
  ExpectRefusal("version 99, from a newer");
}

TEST_F(Sqlite, RefusesANewerStoreWhoseServerWasKilled) {
  Crash([&](Store&) { scratch_.Sql("PRAGMA user_version = 99"); });
  ASSERT_GT(fs::file_size(path_ + "-wal"), 0);
  ExpectRefusal("version 99, from a newer");
}

TEST_F(Sqlite, RefusesOtherFiles) {
  scratch_.Sql("CREATE TABLE sessions (id)");
  ExpectRefusal("not a Volery store");
  std::ofstream(path_) << "notes";
  ExpectRefusal("not a Volery store");
}

TEST_F(Sqlite, RefusesADamagedStore) {
  const std::vector<std::function<void()>> injuries = {
      [&] { fs::resize_file(path_, fs::file_size(path_) / 2); },
      [&] { Overwrite(0, Noise(50, 1)); },
      [&] { Overwrite(100, Noise(3000, 2)); },
      [&] { Overwrite(4096, Noise(8192, 3)); },
      [&] { scratch_.Sql("DROP TABLE chunks"); },
      [&] {
        fs::resize_file(path_, 0);
        std::ofstream(path_ + "-wal") << "frames";
      }};
  for (const auto& injure : injuries) {
    fs::remove(path_);
    Fill();
    injure();
    ExpectRefusal("damaged");
  }
}

TEST_F(Sqlite, RefusesAStoreInUseUnderAnyName) {
  const auto store = Must(scratch_.Open());
  const fs::path link = scratch_.folder / "link.db";
  fs::create_symlink(path_, link);
  EXPECT_TRUE(Fails(OpenStore({link}).status(), kFailedPrecondition, "in use"));
  ExpectRefusal("in use");
}

TEST_F(Sqlite, NamesAPathThatCannotBeAStore) {
  const std::string missing = scratch_.folder / "no" / "volery.db";
  EXPECT_TRUE(
      Fails(OpenStore({missing}).status(), kFailedPrecondition, missing));
  EXPECT_TRUE(Fails(OpenStore({scratch_.folder}).status(), kFailedPrecondition,
                    "directory"));
  EXPECT_TRUE(Fails(OpenStore({""}).status(), kInvalidArgument));
}

TEST_F(Sqlite, NoFlippedBitGivesWrongData) {
  Records written;
  {
    const auto store = Must(scratch_.Open());
    const Claim claim = Create(*store, "a");
    for (int key = 0; key < 30; ++key) {
      written[key] = Noise(40 * key, key);
      ASSERT_OK(store->Commit(claim, Put(key, written[key])));
    }
  }
  const std::string sound = Files().at("volery.db");
  std::mt19937_64 random(3);
  int noticed = 0;
  for (int trial = 0; trial < 100; ++trial) {
    std::string bytes = sound;
    bytes[random() % bytes.size()] ^= static_cast<char>(1 << random() % 8);
    std::ofstream(path_, std::ios::binary) << bytes;
    const auto store = scratch_.Open();
    const auto records =
        store.ok() ? (*store)->Read(1, Log::kJournal, 0, 99) : store.status();
    if (!records.ok()) {
      ++noticed;
      continue;
    }
    for (const Record& record : *records) {
      ASSERT_TRUE(record.data == written.at(record.key)) << trial;
    }
  }
  EXPECT_GT(noticed, 10);
}

TEST_F(Sqlite, AKillLosesNoCommitAndLeavesNoHalfOfOne) {
  const auto data = [](int64_t key) {
    return Noise(key % 4 == 3 ? 700'000 : 3000 * (key % 4), key);
  };
  int64_t serial = Create(*Must(scratch_.Open()), "a").serial;
  for (int round = 0; round < 8; ++round) {
    std::array<int, 2> acknowledgements{};
    ASSERT_EQ(pipe(acknowledgements.data()), 0);
    const pid_t child = fork();
    if (child == 0) {
      const auto store = Must(scratch_.Open());
      const Claim claim = Must(store->Acquire("a"));
      for (int64_t key = std::ssize(ReadAll(*store, serial));; ++key) {
        Change change = Put(key, data(key));
        change.summary = std::to_string(key);
        if (!store->Commit(claim, std::move(change)).ok() ||
            write(acknowledgements[1], &key, sizeof key) < 0) {
          _exit(1);
        }
      }
    }
    close(acknowledgements[1]);
    int64_t acknowledged = -1;
    for (int seen = 0; read(acknowledgements[0], &acknowledged, 8) == 8;) {
      if (seen++ == round) kill(child, SIGKILL);
    }
    close(acknowledgements[0]);
    waitpid(child, nullptr, 0);

    const auto store = Must(scratch_.Open());
    const Records records = ReadAll(*store, serial);
    ASSERT_GE(acknowledged, 0);
    EXPECT_GT(std::ssize(records), acknowledged);
    EXPECT_EQ(Must(store->Get("a")).summary,
              std::to_string(records.size() - 1));
    for (const auto& [key, bytes] : records) ASSERT_TRUE(bytes == data(key));
  }
}

TEST_F(Sqlite, AFullDiskFailsCommitsUntilThereIsRoom) {
  const auto store = Must(scratch_.Open());
  const Claim claim = Create(*store, "a");
  rlimit roomy{};
  getrlimit(RLIMIT_FSIZE, &roomy);
  const rlimit full{1 << 20, roomy.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  absl::Cleanup make_room = [&] { setrlimit(RLIMIT_FSIZE, &roomy); };
  setrlimit(RLIMIT_FSIZE, &full);

  Records written;
  int64_t key = 0;
  ASSERT_TRUE(Eventually([&] {
    absl::Status status;
    while ((status = store->Commit(claim, Put(key, Noise(9000, key)))).ok()) {
      written[key] = Noise(9000, key);
      ++key;
    }
    EXPECT_TRUE(Fails(status, kResourceExhausted, "full"));
    // Until the database is full too, a checkpoint makes room in the log.
    return fs::file_size(path_) == full.rlim_cur && !store->Health().ok();
  }));
  const Change large = Put(key, written[key] = Noise(3 << 20, 1));
  EXPECT_TRUE(Fails(store->Commit(claim, large), kResourceExhausted));
  EXPECT_EQ(ReadAll(*store, claim.serial).size(), key);

  std::move(make_room).Invoke();
  EXPECT_TRUE(Eventually([&] { return store->Health().ok(); }));
  EXPECT_OK(store->Commit(claim, large));
  EXPECT_TRUE(ReadAll(*store, claim.serial) == written);
  EXPECT_EQ(scratch_.Sql("PRAGMA integrity_check"), "ok");
}

TEST_F(Sqlite, ACommitIsSyncedInTheBackground) {
  const int at_start = syncs_by_this_thread;
  const auto store = Must(scratch_.Open());
  const Claim claim = Create(*store, "a");
  const int after_creation = syncs_by_this_thread;
  ASSERT_GT(after_creation, at_start) << "SQLite's syncs are not counted";
  for (int key = 0; key < 3; ++key) {
    const int before = syncs;
    ASSERT_OK(store->Commit(claim, Put(key, Noise(9000, key))));
    EXPECT_TRUE(Eventually([&] { return syncs > before; }));
  }
  EXPECT_EQ(syncs_by_this_thread, after_creation);
}

TEST_F(Sqlite, ItsLogStaysShortUnderSteadyWrites) {
  const auto store = Must(scratch_.Open());
  const Claim claim = Create(*store, "a");
  const std::string data = Noise(1 << 20, 1);
  for (int key = 0; key < 100; ++key) {
    ASSERT_OK(store->Commit(claim, Put(key, data)));
  }
  EXPECT_LT(fs::file_size(path_ + "-wal"), 60 << 20);
  EXPECT_TRUE(Must(store->Read(claim.serial, Log::kJournal, 9, 1)).at(0).data ==
              data);
}

}  // namespace
}  // namespace volery::server
