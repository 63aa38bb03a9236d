// Messages and calls that start out right for a session, and may be mutated.

#ifndef VOLERY_TESTS_FUZZ_SERVER_CALLS_H_
#define VOLERY_TESTS_FUZZ_SERVER_CALLS_H_

#include "tests/fuzz/server/mutate.h"
#include "tests/server/rig.h"

namespace volery::server {

// One time in four.
void MaybeMutate(FuzzedDataProvider& input, google::protobuf::Message& message);

v1::PointReport MakeReport(FuzzedDataProvider& input, int64_t id);

v1::Results MakeResults(FuzzedDataProvider& input, Rig& rig,
                        const v1::Batch& batch);

// Asks and tells, adds points, extends, forces a checkpoint, or does nothing.
void MakeCall(FuzzedDataProvider& input, Rig& rig);

}  // namespace volery::server

#endif  // VOLERY_TESTS_FUZZ_SERVER_CALLS_H_
