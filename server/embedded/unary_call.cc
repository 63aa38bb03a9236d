#include <future>
#include <string>
#include <utility>

#include "common/status_macros.h"
#include "server/embedded/call.h"

namespace volery::server::embedded {
namespace {

using Encoded = absl::StatusOr<std::string>;
using Handler = Encoded (*)(Service& service, std::string_view request);

template <typename Request, typename Response>
Encoded Invoke(absl::StatusOr<Response> (Api::*method)(const Request&),
               Api& api, std::string_view encoded) {
  Request request;
  VOLERY_RETURN_IF_ERROR(Parse(encoded, request));
  VOLERY_ASSIGN_OR_RETURN(const Response response, (api.*method)(request));
  return response.SerializeAsString();
}

template <auto kMethod>
Encoded Handle(Service& service, std::string_view request) {
  return Invoke(kMethod, service, request);
}

// Waits for one wake-up at most, which comes within a tick, since Python cannot
// raise KeyboardInterrupt until the call returns.
Encoded HandleAsk(Service& service, std::string_view encoded) {
  v1::AskRequest request;
  VOLERY_RETURN_IF_ERROR(Parse(encoded, request));
  VOLERY_ASSIGN_OR_RETURN(v1::AskResponse response, service.Ask(request));
  if (!response.has_batch() && !response.has_result() && request.wait() > 0) {
    const auto woken = std::make_shared<std::promise<void>>();
    const std::future<void> wake = woken->get_future();
    service.WakeAsker(request.session_id(), [woken] { woken->set_value(); });
    wake.wait();
    VOLERY_ASSIGN_OR_RETURN(response, service.Ask(request));
  }
  return response.SerializeAsString();
}

// Null for an unknown method.
Handler HandlerOf(std::string_view method) {
  static constexpr std::pair<std::string_view, Handler> kHandlers[] = {
      {"CreateSession", Handle<&Api::CreateSession>},
      {"GetSession", Handle<&Api::GetSession>},
      {"ListSessions", Handle<&Api::ListSessions>},
      {"PauseSession", Handle<&Api::PauseSession>},
      {"ResumeSession", Handle<&Api::ResumeSession>},
      {"StopSession", Handle<&Api::StopSession>},
      {"DeleteSession", Handle<&Api::DeleteSession>},
      {"ListEvaluations", Handle<&Api::ListEvaluations>},
      {"ListProgress", Handle<&Api::ListProgress>},
      {"ListFront", Handle<&Api::ListFront>},
      {"AnalyzeSession", Handle<&Api::AnalyzeSession>},
      {"ExtendSession", Handle<&Api::ExtendSession>},
      {"AddPoints", Handle<&Api::AddPoints>},
      {"Ask", HandleAsk},
      {"Tell", Handle<&Api::Tell>},
      {"GetVersion", Handle<&Api::GetVersion>},
  };
  for (const auto& [name, handler] : kHandlers) {
    if (name == method) return handler;
  }
  return nullptr;
}

// It is over by the time that Send returns, so there is nothing to wait for or
// to cancel, and only one thread has a use for it.
class UnaryCall : public Call {
 public:
  UnaryCall(std::shared_ptr<Host> host, Handler handler)
      : host_(std::move(host)), handler_(handler) {}

  void Send(std::string_view request) override {
    status_ = host_->Run([&](Service& service) {
      if (handler_ == nullptr) return absl::UnimplementedError("");
      VOLERY_ASSIGN_OR_RETURN(response_, handler_(service, request));
      return absl::OkStatus();
    });
    has_response_ = status_.ok();
  }

  int Receive(std::chrono::milliseconds /*timeout*/,
              VoleryReply& reply) override {
    if (!std::exchange(has_response_, false)) return End(status_, reply);
    reply = {response_.data(), response_.size()};
    return kVoleryMessage;
  }

  void Leave(bool /*lost*/) override {}

 private:
  const std::shared_ptr<Host> host_;
  const Handler handler_;
  absl::Status status_ = absl::FailedPreconditionError("no request was sent");
  std::string response_;
  bool has_response_ = false;
};

}  // namespace

std::shared_ptr<Call> StartUnary(std::shared_ptr<Host> host,
                                 std::string_view method) {
  return std::make_shared<UnaryCall>(std::move(host), HandlerOf(method));
}

}  // namespace volery::server::embedded
