#include "tests/server/store/fixture.h"

#include <libpq-fe.h>
#include <sqlite3.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <random>

#include "absl/time/clock.h"

namespace volery::server {
namespace {

std::string RunInSqlite(const std::string& path, const std::string& sql) {
  sqlite3* handle = nullptr;
  sqlite3_open(path.c_str(), &handle);
  sqlite3_busy_timeout(handle, 60'000);
  std::string last;
  const auto keep = [](void* last, int, char** values, char**) {
    *static_cast<std::string*>(last) = values[0] == nullptr ? "" : values[0];
    return 0;
  };
  EXPECT_EQ(sqlite3_exec(handle, sql.c_str(), keep, &last, nullptr), SQLITE_OK)
      << sqlite3_errmsg(handle);
  sqlite3_close(handle);
  return last;
}

std::string RunInPostgres(const std::string& url, const std::string& sql) {
  PGconn* handle = PQconnectdb(url.c_str());
  PGresult* result =
      PQexec(handle, ("SET client_min_messages = error;" + sql).c_str());
  EXPECT_STREQ(PQerrorMessage(handle), "");
  const int rows = PQntuples(result);
  std::string last = rows == 0 ? "" : PQgetvalue(result, rows - 1, 0);
  PQclear(result);
  PQfinish(handle);
  return last;
}

}  // namespace

testing::AssertionResult Fails(const absl::Status& status,
                               absl::StatusCode code, const std::string& text) {
  const bool fits =
      status.code() == code && status.message().find(text) != std::string::npos;
  return testing::AssertionResult(fits) << status.ToString();
}

bool Eventually(const std::function<bool()>& condition) {
  const absl::Time deadline = absl::Now() + absl::Minutes(2);
  while (!condition()) {
    if (absl::Now() > deadline) return false;
    absl::SleepFor(absl::Milliseconds(20));
  }
  return true;
}

std::string Noise(size_t size, uint64_t seed) {
  std::string bytes(size, '\0');
  char* out = bytes.data();
  for (size_t at = 0; at < size; at += sizeof seed) {
    seed = seed * 6364136223846793005U + 1442695040888963407U;
    std::memcpy(out + at, &seed, std::min(sizeof seed, size - at));
  }
  return bytes;
}

Change Put(int64_t key, std::string data, Log log) {
  Change change;
  change.puts.push_back({log, key, std::move(data)});
  return change;
}

Claim Create(Store& store, const std::string& id) {
  return Must(store.Create(id, "about " + id, {.summary = "new"}));
}

Records ReadAll(Store& store, int64_t serial, Log log) {
  Records all;
  for (int64_t from = 0;; from = all.rbegin()->first + 1) {
    std::vector<Record> page = Must(store.Read(serial, log, from, 100));
    if (page.empty()) return all;
    for (Record& record : page) all[record.key] = std::move(record.data);
  }
}

Scratch::Scratch(const std::string& kind) {
  const std::string name =
      "volery_test_" + std::to_string(std::random_device()());
  if (kind == "memory") {
    options.location = kind;
  } else if (kind == "sqlite") {
    folder = std::filesystem::path(testing::TempDir()) / name;
    std::filesystem::create_directory(folder);
    options.location = folder / "volery.db";
  } else if (const char* url = std::getenv("VOLERY_TEST_POSTGRES")) {
    schema_ = name;
    options.location = url;
    options.location += std::strchr(url, '?') == nullptr ? '?' : '&';
    options.location += "options=-csearch_path%3D" + schema_;
    options.ownership_lease = absl::Minutes(10);
    Sql("CREATE SCHEMA " + schema_);
  }
}

Scratch::~Scratch() {
  if (!folder.empty()) std::filesystem::remove_all(folder);
  if (!schema_.empty()) Sql("DROP SCHEMA " + schema_ + " CASCADE");
}

bool Scratch::HasPostgres() {
  return std::getenv("VOLERY_TEST_POSTGRES") != nullptr;
}

std::string Scratch::Sql(const std::string& sql) const {
  return schema_.empty() ? RunInSqlite(options.location, sql)
                         : RunInPostgres(options.location, sql);
}

std::string Scratch::Table(const std::string& name) const {
  return schema_.empty() ? name : "volery_" + name;
}

}  // namespace volery::server
