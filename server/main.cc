// volery-server: puts the store, the service and the front ends together.

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "common/status_macros.h"
#include "server/config.h"
#include "server/expiry.h"
#include "server/grpc/grpc_server.h"
#include "server/grpc/router.h"
#include "server/http/http_server.h"
#include "server/http/tls.h"
#include "server/service/log.h"
#include "server/service/service.h"
#include "server/store/copy.h"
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

// Returns the signals that the server obeys, blocked so that every thread
// started later leaves them to Supervise.
sigset_t PrepareProcess() {
  // Each worker may have a connection of its own.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGHUP);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

std::string AdvertisedAddress(const Config& config, Endpoint listening) {
  if (config.advertise) return config.advertise->ToString();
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

struct FrontEnds {
  GrpcServer& grpc;
  Router& router;
  HttpServer* http;  // May be null.
};

absl::Status Reload(const Flags& flags, const FrontEnds& fronts) {
  VOLERY_ASSIGN_OR_RETURN(const Security security, ReadSecurity(flags));
  // OpenSSL may refuse what parses, such as a weak key. Nothing changes then.
  VOLERY_RETURN_IF_ERROR(MakeTlsContext(security).status());
  VOLERY_RETURN_IF_ERROR(fronts.grpc.Reload(security));
  fronts.router.Reload(security);
  return fronts.http ? fronts.http->Reload(security) : absl::OkStatus();
}

void ReloadAndLog(const Flags& flags, const FrontEnds& fronts) {
  if (const absl::Status status = Reload(flags, fronts); status.ok()) {
    WriteLog(Severity::kInfo, "reloaded the tokens and certificates");
  } else {
    LogAt(Severity::kError,
          "kept the old tokens and certificates: ", status.message());
  }
}

// Keeps the health service in step with the store until it is time to stop.
void Supervise(const sigset_t& signals, const Flags& flags,
               const FrontEnds& fronts) {
  constexpr timespec kPeriod{.tv_nsec = 100'000'000};
  bool ready = true;
  while (flags.parent_pid == 0 || getppid() == flags.parent_pid) {
    const int received = sigtimedwait(&signals, nullptr, &kPeriod);
    if (received == SIGINT || received == SIGTERM) return;
    if (received == SIGHUP) ReloadAndLog(flags, fronts);
    const absl::Status readiness = fronts.router.Readiness();
    if (readiness.ok() == ready) continue;
    ready = readiness.ok();
    fronts.grpc.SetReady(ready);
    LogAt(Severity::kWarning,
          ready ? "ready again" : "not ready: ", readiness.message());
  }
}

absl::Status Serve(const Flags& flags, const Config& config) {
  const sigset_t signals = PrepareProcess();
  const Contact contact{
      NewSecret(),
      config.listens_on_loopback && !config.advertise ? ThisMachine() : "",
      !config.security.tls_cert.empty()};
  VOLERY_ASSIGN_OR_RETURN(
      const std::unique_ptr<GrpcServer> grpc,
      GrpcServer::Listen({config.listen.ToString(), config.security,
                          contact.secret, flags.max_streams,
                          flags.max_message_size}));
  const Endpoint listening{config.listen.host, grpc->port()};
  const absl::Duration ownership_lease = absl::Seconds(flags.ownership_lease);
  VOLERY_ASSIGN_OR_RETURN(
      const std::unique_ptr<Store> store,
      OpenStore({flags.store, flags.max_memory, ownership_lease,
                 AdvertisedAddress(config, listening), contact}));
  const std::unique_ptr<Service> service = Service::Create(
      *store,
      {{flags.max_variables, flags.max_particles, flags.max_swarm_cells},
       {flags.max_sessions, flags.max_memory},
       absl::Seconds(flags.lease)});
  const std::unique_ptr<Router> router =
      Router::Create(*service, {config.security, ownership_lease});
  VOLERY_ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> http,
                          StartHttp(flags, config, *router));

  grpc->Serve(*service, *router);
  grpc->SetReady(true);
  std::cout << "volery-server listening on " << listening.ToString() << "\n";
  if (http) std::cout << "volery-server dashboard on " << http->url() << "\n";
  std::cout.flush();

  std::optional<Expiry> expiry;
  if (flags.expire_after > 0) {
    expiry.emplace(*service, *store, absl::Seconds(flags.expire_after));
  }
  Supervise(signals, flags, {*grpc, *router, http.get()});
  WriteLog(Severity::kInfo, "stopping");
  grpc->SetReady(false);
  expiry.reset();
  router->Shutdown();
  grpc->Stop();
  return absl::OkStatus();
}

int ExitCode(const absl::Status& status) {
  if (status.ok()) return 0;
  return absl::IsInvalidArgument(status) ? 2 : 1;
}

int Copy(int argc, char** argv) {
  CopyFlags flags;
  if (const std::optional<int> code = ParseFlags(argc, argv, flags)) {
    return *code;
  }
  bool all_arrived = true;
  const absl::Status status = CopySessions(
      flags.store, flags.to,
      flags.all ? std::nullopt : std::optional(std::move(flags.sessions)),
      [&](const std::string& id, const absl::StatusOr<Copied>& outcome) {
        all_arrived &= outcome.ok();
        if (outcome.ok()) {
          std::cout << (*outcome == Copied::kNow ? "copied " : "unchanged ")
                    << id << '\n'
                    << std::flush;
        } else {
          std::cerr << "volery: cannot copy \"" << id
                    << "\": " << outcome.status().message() << '\n';
        }
      });
  if (!status.ok()) std::cerr << "volery: " << status.message() << '\n';
  return all_arrived ? ExitCode(status) : 1;
}

int Main(int argc, char** argv) {
  // A closed pipe or a file size limit is an error to report, not to die of.
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  if (argc > 1 && std::string_view(argv[1]) == "copy") {
    return Copy(argc - 1, argv + 1);
  }
  Flags flags = DefaultFlags();
  if (const std::optional<int> code = ParseFlags(argc, argv, flags)) {
    return *code;
  }
  ConfigureLog(flags.log_format, flags.log_level);
  const absl::StatusOr<Config> config = ReadConfig(flags);
  const absl::Status status =
      config.ok() ? Serve(flags, *config) : config.status();
  if (!status.ok()) LogAt(Severity::kError, status.message());
  return ExitCode(status);
}

}  // namespace
}  // namespace volery::server

int main(int argc, char** argv) { return volery::server::Main(argc, argv); }
