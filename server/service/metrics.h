// The server's Prometheus metrics. None has a label for each session.

#ifndef VOLERY_SERVER_SERVICE_METRICS_H_
#define VOLERY_SERVER_SERVICE_METRICS_H_

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <string>

namespace volery::server {

// Safe for concurrent use.
struct Metrics {
  Metrics();

  std::string Text() const;

  prometheus::Registry registry;
  prometheus::Gauge& sessions;
  prometheus::Gauge& session_memory_bytes;
  prometheus::Gauge& workers;
  prometheus::Counter& evaluations;
  prometheus::Counter& failed_evaluations;
  prometheus::Counter& reassignments;
  prometheus::Counter& commit_errors;
  prometheus::Histogram& step_seconds;
  prometheus::Histogram& commit_seconds;
};

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_METRICS_H_
