// Checks the shape of a worker's messages, and turns results into entries.

#ifndef VOLERY_SERVER_SESSION_REQUESTS_H_
#define VOLERY_SERVER_SESSION_REQUESTS_H_

#include <span>
#include <string>

#include "absl/status/status.h"
#include "server/session/records.pb.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

// Refuses fields and enum values that this release lacks, at any depth: what a
// newer client asks for must not be ignored in silence.
absl::Status CheckAllKnown(const google::protobuf::Message& message);

absl::Status CheckStart(const v1::Start& start, const v1::Problem& problem);

absl::Status CheckHeldCount(const v1::Start& start,
                            const records::Definition& definition);

// `count` is that of one point's constraints and equalities.
absl::Status CheckConstraintCount(int64_t count,
                                  const records::Definition& definition);

absl::Status CheckStep(double step);
absl::Status CheckDuration(double duration);
absl::Status CheckReport(const v1::PointReport& report);
absl::Status CheckAsk(const v1::AskRequest& request);

absl::Status CheckResults(const v1::Results& results,
                          const records::Definition& definition);

// Fills `entry` with the rows of checked results at the `counted` positions.
// It has either no durations or one for each row, NaN where none was given.
void FillEntry(const v1::Results& results, std::span<const int> counted,
               records::Entry& entry);

// Fills `entry` with points that failed for one reason.
void FillEntry(std::span<const int64_t> ids, const std::string& reason,
               int value_count, records::Entry& entry);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_REQUESTS_H_
