// The C++ client of a Volery server.
//
//   absl::StatusOr<volery::v1::Result> result = volery::Minimize(
//       [](std::span<const double> x) { return x[0] * x[0] + x[1] * x[1]; },
//       volery::Box(2, {-5}, {5}));

#ifndef VOLERY_CLIENT_H_
#define VOLERY_CLIENT_H_

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "volery/objective.h"
#include "volery/v1/options.pb.h"
#include "volery/v1/problem.pb.h"
#include "volery/v1/service.pb.h"
#include "volery/v1/session.pb.h"

namespace volery {
namespace internal {
class Connection;
struct Pages;
}  // namespace internal

// How to reach a server. An empty string takes the value of the environment
// variable that its comment names.
struct ClientSettings {
  // HOST:PORT (VOLERY_SERVER). With none, the client starts a private
  // volery-server, found beside this program or on PATH, that ends with it.
  std::string server = {};
  // Start a private server that keeps its sessions in this SQLite file, or at
  // this postgresql:// URL.
  std::string store = {};
  // The bearer token (VOLERY_TOKEN).
  std::string token = {};
  // Use TLS with the system's authorities. Each file below implies TLS.
  bool tls = false;
  // PEM files: the authority that signed the server's certificate
  // (VOLERY_CLIENT_TLS_CA), and for mutual TLS this client's certificate
  // (VOLERY_CLIENT_TLS_CERT) and key (VOLERY_CLIENT_TLS_KEY).
  std::string tls_ca = {};
  std::string tls_cert = {};
  std::string tls_key = {};
  // Seconds to wait for a server that has never answered.
  double connect_timeout = 10;
  // Seconds to wait for one that has stopped answering. They do not run while a
  // worker has points to evaluate.
  double reconnect_timeout = 60;
  // Told of outages, on any thread. Unset prints to standard error.
  std::function<void(const std::string& message)> on_warning = nullptr;
};

// How this process works on a session. The callbacks run on the calling thread.
struct RunSettings {
  // For Minimize: the session's id. The same id, problem and options resume the
  // session, or return its result; a higher limit extends it. Empty asks the
  // server to choose.
  std::string session = {};
  // How many points a per-point objective evaluates at once. With 1 it runs on
  // the calling thread; with more it must be thread-safe.
  int threads = 1;
  // The most points to hold unanswered; 0 takes an equal share of those that
  // wait. Unset is `threads` for a per-point objective that may have to share
  // the session or meet an `evaluation_timeout`, and otherwise 0.
  std::optional<int> batch_size = {};
  // Shown in the session's list of workers. Empty means HOST:PID.
  std::string worker_name = {};
  // Fill in `swarm` and `swarmfvals` for the callbacks. They stay empty for an
  // iteration that ended while the connection was down.
  bool include_swarm = false;
  // Called in the state init first, also on joining a run under way, then in
  // iter, and in done last. Returning true ends the session with exit flag -1
  // before the next iteration is evaluated.
  std::function<bool(const v1::OptimValues&)> output_fcn = nullptr;
  // For Minimize: returns the first swarm, row-major. The options that it is
  // given have a `swarm_size`.
  std::function<std::vector<double>(const v1::Problem&, const v1::Options&)>
      creation_fcn = nullptr;
  // Called once, before any evaluation, with the id and the resolved options.
  std::function<void(const v1::Session&)> on_session = nullptr;
  // Called with all progress, the hybrid's too.
  std::function<void(const v1::OptimValues&)> on_progress = nullptr;
  // Makes the call return Cancelled. The session stays, and can be resumed.
  std::stop_token stop_token = {};
  // Results to add, as by Client::Add, before this worker takes a point.
  std::vector<v1::Evaluation> known = {};
};

// New totals for the options of the same names. None may fall.
struct Limits {
  std::optional<int64_t> max_function_evaluations = {};
  std::optional<int64_t> max_iterations = {};
  std::optional<double> max_time = {};
};

// How to ask for a point.
struct AskSettings {
  // The most seconds to wait for one. After that the call is DeadlineExceeded.
  double wait = std::numeric_limits<double>::infinity();
  // If the point is not told within so many seconds, it is offered to others.
  std::optional<double> timeout = {};
  // Asking again with the same id gives the same point while it is out, so a
  // program that may crash can find its point again. Empty means a new id.
  std::string request_id = {};
  // Kept with the evaluation. Empty means HOST:PID.
  std::string worker_name = {};
  // Makes the call return Cancelled.
  std::stop_token stop_token = {};
};

struct AskedPoint {
  int64_t id = 0;
  std::vector<double> x = {};
};

// A connection to one server. Thread-safe; copies share the connection.
//
// Every call outlasts a restart of the server, and fails with Unavailable when
// a timeout of ClientSettings has passed. What an older server cannot do is
// Unimplemented. Other errors are the server's: see volery/v1/service.proto.
class Client {
 public:
  // Checks the settings and starts a private server if need be. A named server
  // is first contacted by the first call.
  static absl::StatusOr<Client> Connect(const ClientSettings& settings = {});

  // Creates or resumes a session and works on it until it ends.
  absl::StatusOr<v1::Result> Minimize(const Objective& objective,
                                      const v1::Problem& problem,
                                      const v1::Options& options = {},
                                      const RunSettings& settings = {}) const;
  // Works on an existing session until it ends, beside any other workers.
  absl::StatusOr<v1::Result> Work(const Objective& objective,
                                  const std::string& session,
                                  const RunSettings& settings = {}) const;

  // Creates a session that waits for workers.
  absl::StatusOr<v1::Session> Create(const v1::Problem& problem,
                                     const v1::Options& options = {},
                                     const std::string& session = {}) const;
  absl::StatusOr<v1::Session> Get(const std::string& session) const;
  absl::StatusOr<v1::Session> Pause(const std::string& session) const;
  absl::StatusOr<v1::Session> Resume(const std::string& session) const;
  absl::StatusOr<v1::Session> Stop(const std::string& session) const;
  absl::Status Delete(const std::string& session) const;

  // Raises the limits of a session that is running or ended on one of them.
  absl::StatusOr<v1::Session> Extend(const std::string& session,
                                     const Limits& limits) const;
  // Adds results from elsewhere, each with `x` and `fval` or `fvals`. They
  // guide the search and cost no budget. Those that the session has already are
  // skipped, and so are those that do not fit its space or have no `x`.
  // `queued` has points to evaluate next, row-major. After an error, some of
  // either may have been added.
  absl::StatusOr<v1::AddPointsResponse> Add(
      const std::string& session, std::span<const v1::Evaluation> known,
      std::span<const double> queued = {}) const;

  // Waits for a point to evaluate, or returns none once the session has ended.
  // The point stays out, also across restarts, until any process tells it or
  // gives it back, or it times out.
  absl::StatusOr<std::optional<AskedPoint>> Ask(
      const std::string& session, const AskSettings& settings = {}) const;
  // Answers an asked point. Returns false if it had an answer already, perhaps
  // from a try of this call whose reply was lost, or is no longer wanted.
  absl::StatusOr<bool> Tell(const std::string& session, int64_t id,
                            const Outcome& outcome) const;
  // As EvaluationContext::report, for an asked point.
  absl::StatusOr<bool> Report(const std::string& session, int64_t id,
                              double value, double step) const;
  // Lets others have an asked point.
  absl::Status GiveBack(const std::string& session, int64_t id) const;

  // Gets each item in turn, and returns false to end the call early.
  template <typename Item>
  using Visitor = std::function<bool(const Item&)>;

  // Visits every session, newest first.
  absl::Status List(const Visitor<v1::Session>& visit) const;
  // Visits the evaluated points in order of id. Needs the full history.
  absl::Status Evaluations(const std::string& session,
                           const Visitor<v1::Evaluation>& visit) const;
  // Visits the progress curve, oldest first, without `bestx` and the swarm.
  absl::Status Progress(const std::string& session,
                        const Visitor<v1::OptimValues>& visit) const;
  // Visits the Pareto front of a session with several objectives, by id.
  absl::Status Front(const std::string& session,
                     const Visitor<v1::Evaluation>& visit) const;
  // Says which variables matter for an objective, by default the first, and
  // gives advice. Needs the full history.
  absl::StatusOr<v1::Analysis> Analyze(const std::string& session,
                                       const std::string& objective = {}) const;
  // Follows a session until it ends, or until `stop_token` cancels the call.
  absl::Status Watch(const std::string& session,
                     const Visitor<v1::WatchSessionResponse>& visit,
                     bool include_swarm = false,
                     const std::stop_token& stop_token = {}) const;

  // OK if gRPC's standard health service reports the server as serving.
  absl::Status CheckHealth() const;

 private:
  friend struct internal::Pages;

  explicit Client(std::shared_ptr<internal::Connection> connection);

  std::shared_ptr<internal::Connection> connection_;
};

// A problem of `nvars` real variables. Each list of bounds is empty
// (unbounded), or has one value for all variables, or `nvars` values.
v1::Problem Box(int nvars, const std::vector<double>& lb = {},
                const std::vector<double>& ub = {});

// Whether the conditions of variable `index` hold at `x`. If not, its value
// there means nothing.
bool IsActive(const v1::Problem& problem, std::span<const double> x, int index);

// Client::Minimize on the server of VOLERY_SERVER, or on a private one.
absl::StatusOr<v1::Result> Minimize(const Objective& objective,
                                    const v1::Problem& problem,
                                    const v1::Options& options = {},
                                    const RunSettings& settings = {});

}  // namespace volery

#endif  // VOLERY_CLIENT_H_
