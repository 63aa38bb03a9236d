// Measures a store by itself and prints one JSON object a row.
//
//   store_benchmark [postgresql://...]     (by default, a scratch SQLite file)

#include <sqlite3.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_format.h"
#include "server/store/store.h"

namespace volery::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr size_t kIterationBytes = 9000;  // 100 particles x 10 variables.
constexpr size_t kHugeBytes = size_t{256} << 20;

void Must(const absl::Status& status) {
  if (status.ok()) return;
  absl::FPrintF(stderr, "%s\n", status.ToString());
  std::exit(1);
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

class Timings {
 public:
  // Leaves the gap of a round trip after each call, as a worker does.
  void Time(const std::function<void()>& call) {
    const auto start = Clock::now();
    call();
    const auto end = Clock::now();
    micros_.push_back(
        std::chrono::duration<double, std::micro>(end - start).count());
    while (Clock::now() < end + std::chrono::microseconds(80)) {
    }
  }

  double Quantile(double fraction) {
    std::sort(micros_.begin(), micros_.end());
    return micros_[static_cast<size_t>(fraction * (micros_.size() - 1))];
  }

  double Mean() const {
    return std::accumulate(micros_.begin(), micros_.end(), 0.0) /
           micros_.size();
  }

 private:
  std::vector<double> micros_;
};

void Print(const std::string& measure, double ours, const char* peer,
           double theirs, const std::string& note) {
  absl::PrintF(
      R"({"measure": "%s", "ours_us": %.1f, "peer": "%s", "peer_us": %.1f, )"
      R"("ratio": %.2f, "note": "%s"})"
      "\n",
      measure, ours, peer, theirs, ours / theirs, note);
}

// A session that is deleted at the end.
class Journal {
 public:
  Journal(Store& store, const std::string& name)
      : store_(store),
        claim_(Must(
            store.Create(absl::StrFormat("benchmark-%d-%s", getpid(), name), "",
                         {.summary = ""}))) {}
  ~Journal() { Must(store_.Delete(claim_)); }

  void Append(size_t bytes) {
    Change change;
    change.puts.push_back({Log::kJournal, next_++, std::string(bytes, 'x')});
    Must(store_.Commit(claim_, std::move(change)));
  }

  void ReadFirst() { Must(store_.Read(claim_.serial, Log::kJournal, 0, 1)); }

 private:
  Store& store_;
  const Claim claim_;
  int64_t next_ = 0;
};

// The obvious table, in WAL mode with synchronous = NORMAL.
class PlainSqlite {
 public:
  explicit PlainSqlite(const std::string& path) {
    sqlite3_open(path.c_str(), &db_);
    sqlite3_exec(
        db_,
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
        "CREATE TABLE t (serial, key, data, PRIMARY KEY (serial, key))",
        nullptr, nullptr, nullptr);
    sqlite3_prepare_v2(db_, "INSERT INTO t VALUES (1, ?, ?)", -1, &insert_,
                       nullptr);
  }
  ~PlainSqlite() {
    sqlite3_finalize(insert_);
    sqlite3_close(db_);
  }

  void Append(size_t bytes) {
    const std::string data(bytes, 'x');
    sqlite3_bind_int64(insert_, 1, next_++);
    sqlite3_bind_blob64(insert_, 2, data.data(), bytes, SQLITE_STATIC);
    if (sqlite3_step(insert_) != SQLITE_DONE) {
      Must(absl::InternalError(sqlite3_errmsg(db_)));
    }
    sqlite3_reset(insert_);
  }

 private:
  sqlite3* db_ = nullptr;
  sqlite3_stmt* insert_ = nullptr;
  int64_t next_ = 0;
};

// Returns the 99th percentile.
double MeasureCommits(Store& store, size_t bytes,
                      const std::string& peer_path) {
  Journal journal(store, "commits");
  PlainSqlite plain(peer_path);
  Timings ours;
  Timings theirs;
  for (int round = 0; round < 5; ++round) {
    for (int i = 0; i < 2000; ++i) ours.Time([&] { journal.Append(bytes); });
    for (int i = 0; i < 2000; ++i) theirs.Time([&] { plain.Append(bytes); });
  }
  Print(absl::StrFormat("Store: mean commit of %d bytes", bytes), ours.Mean(),
        "a plain SQLite insert", theirs.Mean(),
        absl::StrFormat("medians %.0f and %.0f us", ours.Quantile(0.5),
                        theirs.Quantile(0.5)));
  return ours.Quantile(0.99);
}

void MeasureBesideHuge(Store& store, double alone) {
  Journal small(store, "small");
  std::atomic<bool> done = false;
  const std::jthread neighbor([&] {
    for (int round = 0; round < 2; ++round) {
      Journal huge(store, "huge");
      huge.Append(kHugeBytes);
      huge.ReadFirst();
    }
    done = true;
  });
  Timings beside;
  while (!done) beside.Time([&] { small.Append(kIterationBytes); });
  Print("Store: 99th percentile commit beside 256 MiB records",
        beside.Quantile(0.99), "alone", alone,
        absl::StrFormat("longest %.0f ms", beside.Quantile(1) / 1000));
}

// An empty `location` means a scratch file.
void Measure(const std::string& location) {
  const auto folder = std::filesystem::temp_directory_path() /
                      absl::StrFormat("volery-benchmark-%d", getpid());
  std::filesystem::create_directory(folder);
  auto store = Must(OpenStore(
      {location.empty() ? (folder / "volery.db").string() : location}));
  MeasureCommits(*store, 150, folder / "small.db");
  MeasureBesideHuge(
      *store, MeasureCommits(*store, kIterationBytes, folder / "large.db"));
  store.reset();
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace volery::server

int main(int argc, char** argv) {
  volery::server::Measure(argc > 1 ? argv[1] : "");
}
