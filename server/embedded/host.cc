#include "server/embedded/host.h"

#include <signal.h>
#include <spdlog/spdlog.h>

#include <cfenv>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/store/backends.h"

namespace volery::server::embedded {
namespace {

// Its workers live and die with it, so silence only means that one is busy.
constexpr absl::Duration kLease = absl::Hours(24);

// The points must not depend on the process's rounding mode, nor on whether one
// of its libraries has turned subnormal numbers off.
class DefaultArithmetic {
 public:
  DefaultArithmetic() {
    fegetmode(&theirs_);
    fesetmode(FE_DFL_MODE);
  }
  ~DefaultArithmetic() { fesetmode(&theirs_); }

 private:
  femode_t theirs_{};
};

// Threads that start meanwhile leave signals to the process's own threads.
class BlockedSignals {
 public:
  BlockedSignals() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &theirs_);
  }
  ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &theirs_, nullptr); }

 private:
  sigset_t theirs_{};
};

// Not OpenStore, which would bring PostgreSQL's client into the process, and
// with it Kerberos, LDAP and two TLS libraries.
absl::StatusOr<std::unique_ptr<Store>> OpenLocalStore(
    const std::string& location) {
  if (location == "memory") return NewMemoryStore(StoreOptions().memory_limit);
  return OpenSqliteStore(location);
}

}  // namespace

absl::Status Host::Open(const std::string& location) {
  // Standard error is the process's, and every failure reaches a caller.
  spdlog::set_level(spdlog::level::off);

  const DefaultArithmetic arithmetic;
  const BlockedSignals signals;
  absl::StatusOr<std::unique_ptr<Store>> store = OpenLocalStore(location);
  if (!store.ok()) {
    return absl::Status(store.status().code(),
                        absl::StrCat("cannot open the store ", location, ": ",
                                     store.status().message()));
  }
  store_ = *std::move(store);
  service_ = Service::Create(*store_, {.lease = kLease, .inline_steps = true});
  return absl::OkStatus();
}

absl::Status Host::Run(absl::FunctionRef<absl::Status(Service&)> work) {
  const std::shared_lock lock(mutex_);
  if (service_ == nullptr) return ShuttingDown();
  const DefaultArithmetic arithmetic;
  return work(*service_);
}

void Host::Close() {
  Run([](Service& service) {
    service.Shutdown();
    return absl::OkStatus();
  }).IgnoreError();
  const std::lock_guard lock(mutex_);
  service_.reset();
  store_.reset();
}

}  // namespace volery::server::embedded
