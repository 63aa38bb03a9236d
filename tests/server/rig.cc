#include "tests/server/rig.h"

#include <cstdlib>
#include <iostream>
#include <utility>

#include "common/status_macros.h"
#include "google/protobuf/text_format.h"
#include "server/service/evaluations.h"
#include "server/service/history.h"
#include "server/service/loader.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr char kId[] = "rig";

void Must(const absl::Status& status) {
  if (status.ok()) return;
  std::cerr << "unexpected " << status << "\n";
  std::abort();
}

template <typename T>
T Must(absl::StatusOr<T> value) {
  Must(value.status());
  return *std::move(value);
}

absl::Status AnyMemory(int64_t /*bytes*/) { return absl::OkStatus(); }

}  // namespace

void ParseText(const std::string& text, google::protobuf::Message& message) {
  if (!google::protobuf::TextFormat::ParseFromString(text, &message)) {
    Must(absl::InvalidArgumentError(text));
  }
}

v1::Problem ParseProblem(const std::string& text) {
  return Parse<v1::Problem>(text);
}

v1::Options ParseOptions(const std::string& text) {
  return Parse<v1::Options>(text);
}

double Sphere(std::span<const double> x) {
  double sum = 0;
  for (const double value : x) sum += value * value;
  return sum;
}

v1::OptimizeRequest Answer(const v1::Batch& batch) {
  v1::OptimizeRequest request;
  v1::Results& results = *request.mutable_results();
  *results.mutable_ids() = batch.ids();
  for (int i = 0; i < batch.ids_size(); ++i) {
    results.add_values(Sphere(Row(batch.points(), batch.ids_size(), i)));
  }
  return request;
}

Rig::Rig(const v1::Problem& problem, const v1::Options& options)
    : store_(Must(OpenStore({.location = "memory"}))) {
  const Plan plan = Must(MakePlan(problem, options, 1, {}));
  session_ =
      std::make_unique<Session>(kId, Must(Run::Start(plan)), kRigLease, now_);
  claim_ = Must(store_->Create(kId, plan.definition.SerializeAsString(),
                               session_->TakeFirstChange(now_)));
}

Rig::Rig(const std::string& options)
    : Rig(ParseProblem("nvars: 2 lb: -5 ub: 5"), ParseOptions(options)) {}

MemberId Rig::Join(const v1::Start& start, Role role) {
  const MemberId id = Must(session_->Join(start, role, now_));
  Commit();
  Next(id);
  return id;
}

MemberId Rig::Join(int batch_size) {
  v1::Start start;
  start.set_batch_size(batch_size);
  return Join(start);
}

absl::Status Rig::Send(MemberId id, const v1::OptimizeRequest& request) {
  absl::Status status = session_->Receive(id, request, now_);
  Commit();
  return status;
}

void Rig::Leave(MemberId id, bool lost) {
  session_->Leave(id, lost, now_);
  Commit();
}

void Rig::Wait(absl::Duration duration) {
  now_ += duration;
  session_->Tick(now_);
  Commit();
}

void Rig::Commit() {
  if (std::optional<Change> change = session_->TakeChange(now_)) {
    Must(store_->Commit(claim_, *std::move(change)));
  }
}

absl::StatusOr<v1::AskResponse> Rig::Ask(const v1::AskRequest& request) {
  absl::StatusOr<v1::AskResponse> response = session_->Ask(request, now_);
  Commit();
  return response;
}

absl::StatusOr<v1::TellResponse> Rig::Tell(const v1::TellRequest& request) {
  absl::StatusOr<v1::TellResponse> response = session_->Tell(request, now_);
  Commit();
  return response;
}

absl::Status Rig::Extend(const v1::Options& limits) {
  return Amend([&limits](Run& run) { return run.Extend(limits); });
}

absl::StatusOr<v1::AddPointsResponse> Rig::Add(
    const v1::AddPointsRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(Addition addition,
                          SiftPoints(request, session_->definition(),
                                     ReaderOf(*store_, claim_.serial)));
  if (session_->ended() ? addition.response.known_count() > 0
                        : addition.is_new) {
    VOLERY_RETURN_IF_ERROR(
        Amend([&addition](Run& run) { return run.Add(addition); }));
  }
  return addition.response;
}

absl::Status Rig::Amend(absl::FunctionRef<absl::Status(Run&)> change) {
  absl::Status status = absl::FailedPreconditionError("it has ended for good");
  if (!session_->ended()) {
    status = session_->Amend(change, now_);
  } else if (EndedOnALimit(session_->definition(), session_->status())) {
    VOLERY_ASSIGN_OR_RETURN(SessionRecord record, ReadSession(*store_, kId));
    VOLERY_ASSIGN_OR_RETURN(
        std::unique_ptr<Run> run,
        ReviveRun(*store_, std::move(record), {}, AnyMemory));
    VOLERY_RETURN_IF_ERROR(change(*run));
    session_ = std::make_unique<Session>(kId, std::move(run), kRigLease, now_);
    status = absl::OkStatus();
  }
  Commit();
  return status;
}

std::optional<v1::OptimizeResponse> Rig::Next(MemberId id) {
  v1::OptimizeResponse response;
  if (!session_->Next(id, now_, response)) return std::nullopt;
  return response;
}

v1::Batch Rig::NextBatch(MemberId id) {
  while (const std::optional<v1::OptimizeResponse> response = Next(id)) {
    if (response->has_batch()) return response->batch();
  }
  return {};
}

void Rig::Work(MemberId id, int64_t funccount) {
  while (!session_->ended() &&
         session_->Describe().optim_values().funccount() < funccount) {
    Must(Send(id, Answer(NextBatch(id))));
  }
}

absl::Status Rig::Crash() {
  session_.reset();
  VOLERY_ASSIGN_OR_RETURN(SessionRecord record, ReadSession(*store_, kId));
  VOLERY_ASSIGN_OR_RETURN(
      std::unique_ptr<Run> run,
      RestoreRun(*store_, std::move(record), {}, AnyMemory));
  session_ = std::make_unique<Session>(kId, std::move(run), kRigLease, now_);
  Commit();
  return absl::OkStatus();
}

std::vector<v1::Evaluation> Rig::History(int page_size) {
  const SessionRecord record = Must(ReadSession(*store_, kId));
  std::vector<v1::Evaluation> history;
  v1::ListEvaluationsRequest request;
  request.set_page_size(page_size);
  do {
    const auto page = Must(ReadEvaluations(*store_, record, request));
    history.insert(history.end(), page.evaluations().begin(),
                   page.evaluations().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return history;
}

std::vector<v1::OptimValues> Rig::Progress() {
  if (std::optional<Change> change = session_->TakeFullChange(now_)) {
    Must(store_->Commit(claim_, *std::move(change)));
  }
  const SessionRecord record = Must(ReadSession(*store_, kId));
  std::vector<v1::OptimValues> rows;
  v1::ListProgressRequest request;
  request.set_page_size(100);
  do {
    const auto page = Must(ReadProgress(*store_, record, request));
    rows.insert(rows.end(), page.optim_values().begin(),
                page.optim_values().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return rows;
}

}  // namespace volery::server
