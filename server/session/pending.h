// What a run knows of its waiting points, beside where they are.

#ifndef VOLERY_SERVER_SESSION_PENDING_H_
#define VOLERY_SERVER_SESSION_PENDING_H_

#include <cstdint>
#include <map>
#include <set>
#include <span>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "server/session/records.pb.h"

namespace volery::server {

// The most reports that an evaluation keeps.
inline constexpr int kMaxReports = 2000;

// It changes only with journal entries, and is saved with each checkpoint.
class Pending {
 public:
  using Losses = absl::flat_hash_map<int64_t, int>;

  bool empty() const {
    return losses_.empty() && loans_.empty() && reports_.empty() &&
           queued_.empty();
  }

  // How many workers have died holding a point; only counts above 0.
  const Losses& losses() const { return losses_; }
  int losses(int64_t id) const;

  // The points that Ask has handed out, also those that were recalled.
  const std::map<int64_t, records::Loan>& loans() const { return loans_; }
  bool IsLent(int64_t id) const;
  int64_t lent_count() const { return lent_count_; }
  void RecallLoans();

  // The points that were queued from outside, and so go first.
  const std::set<int64_t>& queued() const { return queued_; }
  void AddQueued(std::span<const int64_t> ids);

  // Empty if the point has none.
  const records::Reports& reports(int64_t id) const;
  void CopyReports(int64_t id, v1::Evaluation& evaluation) const;
  // False for a report that repeats one, or comes too soon after the last.
  bool WouldKeep(const v1::PointReport& report) const;
  // Adds a report in place of those from its step on; returns whether there
  // were any.
  bool Keep(const v1::PointReport& report);
  void MarkStopped(const v1::PointReport& report);
  bool IsStopped(const v1::PointReport& report) const;

  // Takes the entry's losses and loans, and forgets the points that it answers.
  void Apply(const records::Entry& entry);
  // Forgets the points for which `waits` is false.
  void Retain(absl::FunctionRef<bool(int64_t id)> waits);

  void Save(records::Checkpoint& checkpoint) const;
  absl::Status Load(const records::Checkpoint& checkpoint);

 private:
  void SetLoan(const records::Loan& loan);
  void Forget(int64_t id);

  Losses losses_;
  std::map<int64_t, records::Loan> loans_;
  int64_t lent_count_ = 0;
  absl::flat_hash_map<int64_t, records::Reports> reports_;
  int64_t report_count_ = 0;
  std::set<int64_t> queued_;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_PENDING_H_
