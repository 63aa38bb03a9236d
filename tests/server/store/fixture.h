// Scratch stores and small helpers for the store's tests.

#ifndef VOLERY_TESTS_SERVER_STORE_FIXTURE_H_
#define VOLERY_TESTS_SERVER_STORE_FIXTURE_H_

#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>

#include "gtest/gtest.h"
#include "server/store/store.h"

#define EXPECT_OK(status) EXPECT_EQ(status, absl::OkStatus())
#define ASSERT_OK(status) ASSERT_EQ(status, absl::OkStatus())

namespace volery::server {

inline constexpr int64_t kNewest = std::numeric_limits<int64_t>::max();

using Records = std::map<int64_t, std::string>;

// The value, or an exception that fails the test.
template <typename T>
T Must(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

// Whether `status` has that code and its message contains `text`.
testing::AssertionResult Fails(const absl::Status& status,
                               absl::StatusCode code,
                               const std::string& text = "");

// Waits for what a background thread will bring about.
bool Eventually(const std::function<bool()>& condition);

std::string Noise(size_t size, uint64_t seed);
Change Put(int64_t key, std::string data, Log log = Log::kJournal);
Claim Create(Store& store, const std::string& id);
Records ReadAll(Store& store, int64_t serial, Log log = Log::kJournal);

// A place for one store, which is removed with this object.
class Scratch {
 public:
  // "memory", "sqlite" or "postgres".
  explicit Scratch(const std::string& kind);
  ~Scratch();

  // Whether VOLERY_TEST_POSTGRES names a database, in which each scratch store
  // has a schema.
  static bool HasPostgres();

  absl::StatusOr<std::unique_ptr<Store>> Open() const {
    return OpenStore(options);
  }

  // Runs SQL behind the store's back. Returns the last value that it gives.
  std::string Sql(const std::string& sql) const;
  std::string Table(const std::string& name) const;

  StoreOptions options;
  std::filesystem::path folder;

 private:
  std::string schema_;
};

}  // namespace volery::server

#endif  // VOLERY_TESTS_SERVER_STORE_FIXTURE_H_
