#include "server/service/metrics.h"

#include <prometheus/text_serializer.h>

namespace volery::server {
namespace {

template <typename Builder, typename... Arguments>
auto& Add(prometheus::Registry& registry, Builder builder, const char* name,
          const char* help, const Arguments&... arguments) {
  return builder.Name(name).Help(help).Register(registry).Add({}, arguments...);
}

prometheus::Histogram::BucketBoundaries LatencyBuckets() {
  return {1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10};
}

}  // namespace

using prometheus::BuildCounter;
using prometheus::BuildGauge;
using prometheus::BuildHistogram;

Metrics::Metrics()
    : sessions(Add(registry, BuildGauge(), "volery_sessions",
                   "Sessions in this server's memory.")),
      session_memory_bytes(
          Add(registry, BuildGauge(), "volery_session_memory_bytes",
              "Their estimated size, which --max-memory limits.")),
      workers(Add(registry, BuildGauge(), "volery_workers",
                  "Workers attached to them.")),
      evaluations(Add(registry, BuildCounter(), "volery_evaluations_total",
                      "Evaluations committed, failed ones included.")),
      failed_evaluations(Add(registry, BuildCounter(),
                             "volery_failed_evaluations_total",
                             "Evaluations that gave no value.")),
      reassignments(Add(registry, BuildCounter(), "volery_reassignments_total",
                        "Points taken back from a worker that left or went "
                        "silent.")),
      commit_errors(Add(registry, BuildCounter(), "volery_commit_errors_total",
                        "Writes that the store refused.")),
      step_seconds(Add(registry, BuildHistogram(), "volery_step_seconds",
                       "Time to take in a message of results and move on.",
                       LatencyBuckets())),
      commit_seconds(Add(registry, BuildHistogram(), "volery_commit_seconds",
                         "Time to write to the store.", LatencyBuckets())) {}

std::string Metrics::Text() const {
  return prometheus::TextSerializer().Serialize(registry.Collect());
}

}  // namespace volery::server
