// Lets a fuzzer change messages field by field. Protobuf's parser is not
// instrumented, so random bytes alone would seldom get past it.

#ifndef VOLERY_TESTS_FUZZ_SERVER_MUTATE_H_
#define VOLERY_TESTS_FUZZ_SERVER_MUTATE_H_

#include <fuzzer/FuzzedDataProvider.h>

#include "google/protobuf/message.h"

namespace volery::server {

// Sets, extends or clears a few fields, at any depth.
void Mutate(FuzzedDataProvider& input, google::protobuf::Message& message);

}  // namespace volery::server

#endif  // VOLERY_TESTS_FUZZ_SERVER_MUTATE_H_
