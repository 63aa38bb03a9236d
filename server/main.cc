// volery-server: puts the store, the service and the front ends together.

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <iostream>
#include <memory>
#include <optional>
#include <string>

#include "common/status_macros.h"
#include "server/config.h"
#include "server/grpc/grpc_server.h"
#include "server/grpc/router.h"
#include "server/http/http_server.h"
#include "server/service/log.h"
#include "server/service/service.h"
#include "server/store/store.h"

namespace volery::server {
namespace {

Flags DefaultFlags() {
  const ServiceOptions service;
  const GrpcOptions grpc;
  return {
      .lease = absl::ToDoubleSeconds(service.lease),
      .ownership_lease = absl::ToDoubleSeconds(StoreOptions().ownership_lease),
      .max_variables = service.size_limits.max_variables,
      .max_particles = service.size_limits.max_particles,
      .max_swarm_cells = service.size_limits.max_swarm_cells,
      .max_memory = service.memory_limits.max_memory,
      .max_sessions = service.memory_limits.max_sessions,
      .max_streams = grpc.max_streams,
      .max_message_size = grpc.max_message_size};
}

// Returns the signals that stop the server, blocked so that every thread
// started later leaves them to WaitForStop.
sigset_t PrepareProcess() {
  // A closed pipe or a file size limit is an error to report, not to die of.
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  // Each worker may have a connection of its own.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

std::string AdvertisedAddress(const Flags& flags, Endpoint listening) {
  if (!flags.advertise.empty()) return flags.advertise;
  if (listening.host == "0.0.0.0" || listening.host == "::") {
    std::array<char, 256> name{};
    gethostname(name.data(), name.size() - 1);
    listening.host = name.data();
  }
  return listening.ToString();
}

absl::StatusOr<std::unique_ptr<HttpServer>> StartHttp(const Flags& flags,
                                                      const Config& config,
                                                      Api& api) {
  if (!config.http) return nullptr;
  HttpOptions options{config.http->host, config.http->port, flags.http_hosts,
                      config.security};
  auto server = HttpServer::Start(options, api);
  if (server.ok() || !flags.http.empty()) return server;
  options.port = 0;
  return HttpServer::Start(options, api);
}

// Keeps the health service in step with the store until it is time to stop.
void WaitForStop(const sigset_t& signals, int parent_pid, Api& api,
                 GrpcServer& grpc) {
  constexpr timespec kPeriod{.tv_nsec = 100'000'000};
  bool ready = true;
  while (sigtimedwait(&signals, nullptr, &kPeriod) < 0 &&
         (parent_pid == 0 || getppid() == parent_pid)) {
    const absl::Status readiness = api.Readiness();
    if (readiness.ok() == ready) continue;
    ready = readiness.ok();
    grpc.SetReady(ready);
    LogAt(Severity::kWarning,
          ready ? "ready again" : "not ready: ", readiness.message());
  }
}

absl::Status Serve(const Flags& flags, const Config& config) {
  const sigset_t signals = PrepareProcess();
  VOLERY_ASSIGN_OR_RETURN(
      const std::unique_ptr<GrpcServer> grpc,
      GrpcServer::Listen({config.listen.ToString(), config.security,
                          flags.max_streams, flags.max_message_size}));
  const Endpoint listening{config.listen.host, grpc->port()};
  const absl::Duration ownership_lease = absl::Seconds(flags.ownership_lease);
  VOLERY_ASSIGN_OR_RETURN(
      const std::unique_ptr<Store> store,
      OpenStore({flags.store, flags.max_memory, ownership_lease,
                 AdvertisedAddress(flags, listening)}));
  const std::unique_ptr<Service> service = Service::Create(
      *store,
      {{flags.max_variables, flags.max_particles, flags.max_swarm_cells},
       {flags.max_sessions, flags.max_memory},
       absl::Seconds(flags.lease)});
  const std::unique_ptr<Service> router =
      MakeRouter(*service, {config.security, config.peer_ca, ownership_lease});
  VOLERY_ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> http,
                          StartHttp(flags, config, *router));

  grpc->Serve(*service, *router);
  grpc->SetReady(true);
  std::cout << "volery-server listening on " << listening.ToString() << "\n";
  if (http) std::cout << "volery-server dashboard on " << http->url() << "\n";
  std::cout.flush();

  WaitForStop(signals, flags.parent_pid, *service, *grpc);
  WriteLog(Severity::kInfo, "stopping");
  grpc->SetReady(false);
  router->Shutdown();
  grpc->Stop();
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  Flags flags = DefaultFlags();
  if (const std::optional<int> code = ParseFlags(argc, argv, flags)) {
    return *code;
  }
  ConfigureLog(flags.log_format, flags.log_level);
  const absl::StatusOr<Config> config = ReadConfig(flags);
  const absl::Status status =
      config.ok() ? Serve(flags, *config) : config.status();
  if (status.ok()) return 0;
  LogAt(Severity::kError, status.message());
  return absl::IsInvalidArgument(status) ? 2 : 1;
}

}  // namespace
}  // namespace volery::server

int main(int argc, char** argv) { return volery::server::Main(argc, argv); }
