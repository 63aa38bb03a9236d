// Puts together progress whose swarm came in several messages.

#ifndef VOLERY_CLIENT_CPP_SWARM_JOINER_H_
#define VOLERY_CLIENT_CPP_SWARM_JOINER_H_

#include "volery/v1/session.pb.h"

namespace volery::internal {

// Serves one stream.
class SwarmJoiner {
 public:
  // False if `values` is only a part. Otherwise it now has the whole swarm.
  bool Join(v1::OptimValues& values) {
    if (!values.partial() && rows_.swarm().empty()) return true;
    rows_.mutable_swarm()->MergeFrom(values.swarm());
    rows_.mutable_swarmfvals()->MergeFrom(values.swarmfvals());
    if (values.partial()) return false;
    values.mutable_swarm()->Swap(rows_.mutable_swarm());
    values.mutable_swarmfvals()->Swap(rows_.mutable_swarmfvals());
    rows_.Clear();
    return true;
  }

 private:
  v1::OptimValues rows_;
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_SWARM_JOINER_H_
