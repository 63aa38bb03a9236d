// Reads a session's stored records.

#ifndef VOLERY_SERVER_SESSION_JOURNAL_H_
#define VOLERY_SERVER_SESSION_JOURNAL_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/session/records.pb.h"
#include "server/store/store.h"

namespace volery::server {

// Reads one session's logs, as Store::Read does.
using LogReader = std::function<absl::StatusOr<std::vector<Record>>(
    Log log, int64_t from, int limit)>;

// The records of the checkpoint log. The numbers are stored.
inline constexpr int64_t kCheckpointKey = 0;
inline constexpr int64_t kSolverStateKey = 1;
inline constexpr int64_t kFrontKey = 2;
inline constexpr int64_t kAdditionsKey = 3;

absl::StatusOr<std::optional<std::string>> ReadRecord(const LogReader& read,
                                                      Log log, int64_t key);

// Leaves `message` empty if there is no such record.
absl::Status ReadMessage(const LogReader& read, Log log, int64_t key,
                         google::protobuf::MessageLite& message);

absl::StatusOr<records::Front> ReadFront(const LogReader& read,
                                         const v1::Problem& problem);

// Visits the journal from the key `from` on, for as long as `visit` returns
// true. It passes over gaps, which release 1.0 could leave after a database's
// failover, but a journal that ends before the key `size` is DataLoss.
absl::Status ScanJournal(
    const LogReader& read, int64_t from, int64_t size,
    absl::FunctionRef<absl::StatusOr<bool>(int64_t key, const records::Entry&)>
        visit);

// The evaluations in one entry of a full history.
class EntryRows {
 public:
  // Fails with DataLoss if the entry's lengths do not fit the problem. The
  // entry must outlive the result.
  static absl::StatusOr<EntryRows> Of(int64_t key, const records::Entry& entry,
                                      const v1::Problem& problem);

  v1::Evaluation Get(int row) const;

 private:
  explicit EntryRows(const records::Entry& entry);

  void AddTimes(int row, v1::Evaluation& evaluation) const;

  const records::Entry& entry_;
  absl::flat_hash_map<int64_t, const std::string*> reasons_;
  absl::flat_hash_map<int64_t, const v1::Evaluation*> notes_;
  absl::flat_hash_set<int64_t> stopped_;
};

// Sets `fval`, and for several objectives `fvals`.
void SetValues(std::span<const double> values, v1::Evaluation& evaluation);

// The hash of points that journal entries hold.
uint64_t Digest(std::span<const double> points);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_JOURNAL_H_
