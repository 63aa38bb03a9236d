#include "server/session/pending.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace volery::server {
namespace {

// After so many reports, a point keeps one only when its step has grown by this
// factor. The rule looks at no clock, so that it leaves a run repeatable.
constexpr int kDenseReports = 200;
constexpr double kSparseGrowth = 1.01;
// Over all attempts of a point, and over all waiting points.
constexpr int kMaxReportsEver = 10'000;
constexpr int64_t kMaxWaitingReports = 2'000'000;

// How many of the reports have a smaller step.
int CountBefore(const records::Reports& reports, double step) {
  return std::ranges::lower_bound(reports.steps(), step) -
         reports.steps().begin();
}

}  // namespace

int Pending::losses(int64_t id) const {
  const auto found = losses_.find(id);
  return found == losses_.end() ? 0 : found->second;
}

bool Pending::IsLent(int64_t id) const {
  const auto found = loans_.find(id);
  return found != loans_.end() && !found->second.recalled();
}

void Pending::RecallLoans() {
  for (auto& [id, loan] : loans_) loan.set_recalled(true);
  lent_count_ = 0;
}

void Pending::SetLoan(const records::Loan& loan) {
  lent_count_ += (loan.recalled() ? 0 : 1) - (IsLent(loan.id()) ? 1 : 0);
  loans_[loan.id()] = loan;
}

void Pending::AddQueued(std::span<const int64_t> ids) {
  queued_.insert(ids.begin(), ids.end());
}

const records::Reports& Pending::reports(int64_t id) const {
  const auto found = reports_.find(id);
  return found == reports_.end() ? records::Reports::default_instance()
                                 : found->second;
}

void Pending::CopyReports(int64_t id, v1::Evaluation& evaluation) const {
  const records::Reports& kept = reports(id);
  for (int i = 0; i < kept.steps_size(); ++i) {
    v1::Report& report = *evaluation.add_reports();
    report.set_step(kept.steps(i));
    report.set_value(kept.values(i));
  }
}

bool Pending::WouldKeep(const v1::PointReport& report) const {
  const records::Reports& kept = reports(report.id());
  if (kept.total() >= kMaxReportsEver || report_count_ >= kMaxWaitingReports) {
    return false;
  }
  const double step = report.report().step();
  const double value = report.report().value();
  const int before = CountBefore(kept, step);
  if (before < kept.steps_size() && kept.steps(before) == step) {
    const double earlier = kept.values(before);
    return earlier != value && !(std::isnan(earlier) && std::isnan(value));
  }
  return before < kDenseReports ||
         (before < kMaxReports &&
          step >= kSparseGrowth * kept.steps(before - 1));
}

bool Pending::Keep(const v1::PointReport& report) {
  records::Reports& kept = reports_[report.id()];
  const double step = report.report().step();
  const int before = CountBefore(kept, step);
  const int replaced = kept.steps_size() - before;
  kept.mutable_steps()->Truncate(before);
  kept.mutable_values()->Truncate(before);
  if (replaced > 0) kept.clear_stop_step();
  kept.add_steps(step);
  kept.add_values(report.report().value());
  kept.set_total(std::min(kept.total(), kMaxReportsEver) + 1);
  report_count_ += 1 - replaced;
  return replaced > 0;
}

void Pending::MarkStopped(const v1::PointReport& report) {
  records::Reports& kept = reports_[report.id()];
  if (!kept.has_stop_step()) kept.set_stop_step(report.report().step());
}

bool Pending::IsStopped(const v1::PointReport& report) const {
  const records::Reports& kept = reports(report.id());
  return kept.has_stop_step() && report.report().step() >= kept.stop_step();
}

void Pending::Apply(const records::Entry& entry) {
  for (const auto& [id, count] : entry.losses()) {
    if (count > 0) {
      losses_[id] = count;
    } else {
      losses_.erase(id);
    }
  }
  for (const records::Loan& loan : entry.loans()) SetLoan(loan);
  if (empty()) return;
  for (const int64_t id : entry.ids()) Forget(id);
}

void Pending::Forget(int64_t id) {
  losses_.erase(id);
  if (IsLent(id)) --lent_count_;
  loans_.erase(id);
  report_count_ -= reports(id).steps_size();
  reports_.erase(id);
  queued_.erase(id);
}

void Pending::Retain(absl::FunctionRef<bool(int64_t id)> waits) {
  std::vector<int64_t> ids(queued_.begin(), queued_.end());
  for (const auto& [id, count] : losses_) ids.push_back(id);
  for (const auto& [id, loan] : loans_) ids.push_back(id);
  for (const auto& [id, kept] : reports_) ids.push_back(id);
  for (const int64_t id : ids) {
    if (!waits(id)) Forget(id);
  }
}

void Pending::Save(records::Checkpoint& checkpoint) const {
  checkpoint.mutable_losses()->insert(losses_.begin(), losses_.end());
  for (const auto& [id, loan] : loans_) *checkpoint.add_loans() = loan;
  checkpoint.mutable_reports()->insert(reports_.begin(), reports_.end());
  checkpoint.mutable_queued_ids()->Assign(queued_.begin(), queued_.end());
}

absl::Status Pending::Load(const records::Checkpoint& checkpoint) {
  losses_.insert(checkpoint.losses().begin(), checkpoint.losses().end());
  for (const records::Loan& loan : checkpoint.loans()) SetLoan(loan);
  for (const auto& [id, kept] : checkpoint.reports()) {
    if (kept.steps_size() != kept.values_size()) {
      return absl::DataLossError("its checkpoint has impossible reports");
    }
    reports_[id] = kept;
    report_count_ += kept.steps_size();
  }
  queued_.insert(checkpoint.queued_ids().begin(),
                 checkpoint.queued_ids().end());
  return absl::OkStatus();
}

}  // namespace volery::server
