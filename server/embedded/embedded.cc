#include "server/embedded/embedded.h"

#include <chrono>
#include <memory>
#include <string>
#include <string_view>

#include "server/embedded/call.h"
#include "server/embedded/host.h"

using volery::server::Role;
using volery::server::embedded::Call;
using volery::server::embedded::Host;
using volery::server::embedded::StartStream;
using volery::server::embedded::StartUnary;

struct VoleryServer {
  std::shared_ptr<Host> host = std::make_shared<Host>();
  std::string error;
};

struct VoleryCall {
  std::shared_ptr<Call> call;
};

VoleryServer* volery_open(const char* store) {
  auto* server = new VoleryServer;
  server->error = std::string(server->host->Open(store).message());
  return server;
}

const char* volery_open_error(const VoleryServer* server) {
  return server->error.empty() ? nullptr : server->error.c_str();
}

void volery_close(VoleryServer* server) { server->host->Close(); }

void volery_free_server(VoleryServer* server) { delete server; }

VoleryCall* volery_start(VoleryServer* server, const char* method) {
  const std::string_view name = method;
  if (name == "Optimize") {
    return new VoleryCall{StartStream(server->host, Role::kWorker)};
  }
  if (name == "WatchSession") {
    return new VoleryCall{StartStream(server->host, Role::kWatcher)};
  }
  return new VoleryCall{StartUnary(server->host, name)};
}

void volery_send(VoleryCall* call, const char* data, size_t size) {
  call->call->Send({data, size});
}

int volery_receive(VoleryCall* call, int milliseconds, VoleryReply* reply) {
  return call->call->Receive(std::chrono::milliseconds(milliseconds), *reply);
}

void volery_close_sending(VoleryCall* call) {
  call->call->Leave(/*lost=*/false);
}

void volery_cancel(VoleryCall* call) { call->call->Leave(/*lost=*/true); }

void volery_free_call(VoleryCall* call) {
  volery_cancel(call);
  delete call;
}
