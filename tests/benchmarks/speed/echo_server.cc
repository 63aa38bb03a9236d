// A bare gRPC server on the callback API: the floor under an iteration's time.
// It prints its address, and ends with its standard input.

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <iostream>

#include "absl/synchronization/mutex.h"
#include "echo.grpc.pb.h"

namespace {

class Exchange : public grpc::ServerBidiReactor<echo::Numbers, echo::Numbers> {
 public:
  Exchange() { StartRead(&request_); }

  void OnReadDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::OK);
    response_.mutable_values()->Resize(10 * request_.values_size(), 0.5);
    StartWrite(&response_);
  }

  void OnWriteDone(bool ok) override {
    if (!ok) return Finish(grpc::Status::OK);
    StartRead(&request_);
  }

  void OnDone() override { delete this; }

 private:
  echo::Numbers request_;
  echo::Numbers response_;
};

class Service : public echo::Echo::CallbackService {
  grpc::ServerBidiReactor<echo::Numbers, echo::Numbers>* Exchange(
      grpc::CallbackServerContext*) override {
    return new ::Exchange;
  }
};

}  // namespace

int main() {
  // As in volery-server: Debian's Abseil would check every lock's order.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  Service service;
  int port = 0;
  const auto server =
      grpc::ServerBuilder()
          .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(),
                            &port)
          .RegisterService(&service)
          .BuildAndStart();
  std::cout << "127.0.0.1:" << port << '\n' << std::flush;
  std::cin.get();
}
