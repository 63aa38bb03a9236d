// A session on a memory store, with a clock and crashes under the test's
// control.

#ifndef VOLERY_TESTS_SERVER_RIG_H_
#define VOLERY_TESTS_SERVER_RIG_H_

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/session/session.h"
#include "server/store/store.h"

namespace volery::server {

inline constexpr absl::Duration kRigLease = absl::Seconds(60);

// Parses the text format, and aborts on a mistake.
v1::Problem ParseProblem(const std::string& text);
v1::Options ParseOptions(const std::string& text);

// Any message of the protocol, likewise.
void ParseText(const std::string& text, google::protobuf::Message& message);
template <typename Message>
Message Parse(const std::string& text) {
  Message message;
  ParseText(text, message);
  return message;
}

double Sphere(std::span<const double> x);
// The sphere's values for a batch.
v1::OptimizeRequest Answer(const v1::Batch& batch);

// Its methods abort on errors that they do not return.
class Rig {
 public:
  Rig(const v1::Problem& problem, const v1::Options& options);
  // Two variables in [-5, 5], and seed 1.
  explicit Rig(const std::string& options);

  Session& session() { return *session_; }
  Store& store() { return *store_; }
  const Claim& claim() const { return claim_; }
  absl::Time now() const { return now_; }

  // Lets time pass without the session's knowledge.
  void Sleep(absl::Duration duration) { now_ += duration; }

  // These commit what they cause. Join consumes the first message.
  MemberId Join(const v1::Start& start, Role role = Role::kWorker);
  MemberId Join(int batch_size = 0);
  absl::Status Send(MemberId id, const v1::OptimizeRequest& request);
  void Leave(MemberId id, bool lost);
  void Wait(absl::Duration duration);
  void Commit();
  absl::StatusOr<v1::AskResponse> Ask(const v1::AskRequest& request = {});
  absl::StatusOr<v1::TellResponse> Tell(const v1::TellRequest& request);
  // These replace a session that has ended, and so end its streams.
  absl::Status Extend(const v1::Options& limits);
  absl::StatusOr<v1::AddPointsResponse> Add(
      const v1::AddPointsRequest& request);

  std::optional<v1::OptimizeResponse> Next(MemberId id);
  // Skips progress. Empty if the member gets no points.
  v1::Batch NextBatch(MemberId id);
  // Answers batches until `funccount` evaluations are in or the run ends.
  void Work(MemberId id, int64_t funccount = 1'000'000);

  // Drops the session with whatever it has not committed, and restores it.
  absl::Status Crash();

  std::vector<v1::Evaluation> History(int page_size = 0);
  std::vector<v1::OptimValues> Progress();

 private:
  absl::Status Amend(absl::FunctionRef<absl::Status(Run&)> change);

  std::unique_ptr<Store> store_;
  Claim claim_;
  std::unique_ptr<Session> session_;
  absl::Time now_ = absl::FromUnixSeconds(1'000'000'000);
};

}  // namespace volery::server

#endif  // VOLERY_TESTS_SERVER_RIG_H_
