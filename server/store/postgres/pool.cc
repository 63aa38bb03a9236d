#include "server/store/postgres/pool.h"

#include <chrono>
#include <utility>

#include "common/status_macros.h"

namespace volery::server::postgres {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kConnections = 10;
constexpr std::chrono::seconds kPatience(15);

}  // namespace

Pool::Pool(const std::string& url) {
  for (int i = 0; i < kConnections; ++i) {
    idle_.push_back(std::make_unique<Connection>(url));
  }
}

absl::Status Pool::Run(const char* sql, Parameters parameters, Visitor visit) {
  std::unique_lock lock(mutex_);
  if (!returned_.wait_for(lock, kPatience, [this] { return !idle_.empty(); })) {
    return absl::UnavailableError("every connection to PostgreSQL is busy");
  }
  const auto start = Clock::now();
  if (start < outage_end_) {
    returned_.notify_one();
    return outage_;
  }
  std::unique_ptr<Connection> connection = std::move(idle_.back());
  idle_.pop_back();
  lock.unlock();
  absl::Status status = connection->Run(sql, parameters, visit);
  lock.lock();
  if (connection->unreachable()) {
    const auto end = Clock::now();
    outage_ = status;
    outage_end_ = end + (end - start) / 10;
  }
  idle_.push_back(std::move(connection));
  returned_.notify_one();
  return status;
}

absl::StatusOr<std::optional<int64_t>> Pool::Number(const char* sql,
                                                    Parameters parameters) {
  std::optional<int64_t> number;
  VOLERY_RETURN_IF_ERROR(
      Run(sql, parameters, [&](const Row& row) { number = row.Number(0); }));
  return number;
}

}  // namespace volery::server::postgres
