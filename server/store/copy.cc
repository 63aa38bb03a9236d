#include "server/store/copy.h"

#include <algorithm>
#include <filesystem>
#include <limits>
#include <utility>

#include "absl/functional/function_ref.h"
#include "common/status_macros.h"
#include "server/store/backends.h"

namespace volery::server {
namespace {

constexpr int64_t kLargest = std::numeric_limits<int64_t>::max();
constexpr int kRecordsPerRead = 256;
constexpr int kSessionsPerRead = 32;
// What every store writes in one short transaction.
constexpr size_t kChangeBytes = size_t{128} << 10;

// Oldest first, so that the copies are listed in the same order.
absl::StatusOr<std::vector<std::string>> AllIds(StoreReader& store) {
  std::vector<std::string> ids;
  for (int64_t before = kLargest;;) {
    VOLERY_ASSIGN_OR_RETURN(const std::vector<StoredSession> page,
                            store.List(before, kSessionsPerRead));
    if (page.empty()) break;
    for (const StoredSession& session : page) ids.push_back(session.id);
    before = page.back().serial;
  }
  std::ranges::reverse(ids);
  return ids;
}

// Visits what Read gives from each key `from`, up to each log's empty page.
absl::Status ForEachPage(
    StoreReader& store, int64_t serial,
    absl::FunctionRef<absl::Status(Log, int64_t from, std::vector<Record>)>
        visit) {
  for (int number = 1; number <= static_cast<int>(kLastLog); ++number) {
    const auto log = static_cast<Log>(number);
    for (int64_t from = 0;;) {
      VOLERY_ASSIGN_OR_RETURN(std::vector<Record> page,
                              store.Read(serial, log, from, kRecordsPerRead));
      const int64_t last = page.empty() ? kLargest : page.back().key;
      VOLERY_RETURN_IF_ERROR(visit(log, from, std::move(page)));
      if (last == kLargest) break;
      from = last + 1;
    }
  }
  return absl::OkStatus();
}

absl::Status CheckSame(StoreReader& from, const StoredSession& original,
                       StoreReader& to, const StoredSession& found) {
  absl::Status different = absl::AlreadyExistsError(
      "the destination has a different session of that id, or another state "
      "of this one; delete it there first, or copy to a new store");
  if (found.definition != original.definition ||
      found.summary != original.summary) {
    return different;
  }
  const auto same = [](const Record& a, const Record& b) {
    return a.key == b.key && a.data == b.data;
  };
  return ForEachPage(
      from, original.serial,
      [&](Log log, int64_t key, const std::vector<Record>& page) {
        VOLERY_ASSIGN_OR_RETURN(
            const std::vector<Record> other,
            to.Read(found.serial, log, key, kRecordsPerRead));
        return std::ranges::equal(page, other, same) ? absl::OkStatus()
                                                     : different;
      });
}

absl::Status CopyLogs(StoreReader& from, int64_t serial, Store& to,
                      const Claim& claim) {
  Change change;
  size_t bytes = 0;
  VOLERY_RETURN_IF_ERROR(ForEachPage(
      from, serial, [&](Log log, int64_t, std::vector<Record> page) {
        for (Record& record : page) {
          if (bytes + record.data.size() > kChangeBytes) {
            VOLERY_RETURN_IF_ERROR(to.Commit(claim, std::exchange(change, {})));
            bytes = 0;
          }
          bytes += record.data.size();
          change.puts.push_back({log, record.key, std::move(record.data)});
        }
        return absl::OkStatus();
      }));
  return to.Commit(claim, std::move(change));
}

absl::StatusOr<Copied> CopySession(StoreReader& from, SqlStore& to,
                                   const std::string& id) {
  VOLERY_ASSIGN_OR_RETURN(const StoredSession original, from.Get(id));
  const absl::StatusOr<StoredSession> found = to.Get(id);
  if (found.ok()) {
    VOLERY_RETURN_IF_ERROR(CheckSame(from, original, to, *found));
    return Copied::kBefore;
  }
  if (!absl::IsNotFound(found.status())) return found.status();
  const auto fill = [&](const Claim& claim) {
    return CopyLogs(from, original.serial, to, claim);
  };
  VOLERY_ASSIGN_OR_RETURN(const Claim claim,
                          to.CreateFilled(id, original.definition, fill,
                                          {.summary = original.summary}));
  to.Release(claim);
  return Copied::kNow;
}

}  // namespace

absl::Status CopySessions(const std::string& from, const std::string& to,
                          std::optional<std::vector<std::string>> ids,
                          const CopyReport& report) {
  if (std::error_code missing;
      from == to || std::filesystem::equivalent(from, to, missing)) {
    return absl::InvalidArgumentError(
        "the source and the destination are the same store");
  }
  VOLERY_ASSIGN_OR_RETURN(const auto source, OpenSnapshot(from));
  if (!ids) {
    VOLERY_ASSIGN_OR_RETURN(ids, AllIds(*source));
  }
  VOLERY_ASSIGN_OR_RETURN(const auto destination,
                          OpenSqlStore({.location = to}));
  for (const std::string& id : *ids) {
    report(id, CopySession(*source, *destination, id));
  }
  return absl::OkStatus();
}

}  // namespace volery::server
