// The command line of volery-server.

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <map>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "server/config.h"

namespace volery::server {
namespace {

constexpr int kBadInput = 2;

// Adds flags under one heading, each with its environment variable.
class Group {
 public:
  Group(CLI::App& app, const char* title) : app_(app), title_(title) {}

  template <typename T>
  CLI::Option* Add(const std::string& name, T& value, const char* type,
                   const char* help) {
    return Place(name, app_.add_option("--" + name, value, help))
        ->capture_default_str()
        ->type_name(type);
  }

  void AddSwitch(const std::string& name, bool& value, const char* help) {
    Place(name, app_.add_flag("--" + name, value, help));
  }

  CLI::Option* AddLimit(const std::string& name, int64_t& value,
                        const char* help,
                        int64_t most = std::numeric_limits<int64_t>::max()) {
    return Add(name, value, "N", help)
        ->check(CLI::Range(int64_t{1}, most).description(""));
  }

  void AddSize(const std::string& name, int64_t& value, const char* help,
               int64_t most = std::numeric_limits<int64_t>::max()) {
    AddLimit(name, value, help, most)
        ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
        ->type_name("SIZE")
        ->default_str(std::to_string(value >> 20) + "MiB");
  }

  void AddSeconds(const std::string& name, double& value, const char* help) {
    Add(name, value, "SECONDS", help)
        ->check(CLI::Range(0.01, 1e6).description(""))
        ->check([](const std::string& text) {
          return std::isnan(std::strtod(text.c_str(), nullptr))
                     ? "it is not a number"
                     : "";
        });
  }

  void AddAge(const std::string& name, double& seconds, const char* help) {
    const std::map<std::string, double> units = {
        {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
    Add(name, seconds, "AGE", help)
        ->transform(CLI::AsNumberWithUnit(units,
                                          CLI::AsNumberWithUnit::UNIT_REQUIRED,
                                          "a unit of s, m, h or d")
                        .description(""))
        ->check([](const std::string& text) {
          return std::strtod(text.c_str(), nullptr) >= 1 ? ""
                                                         : "it is under 1s";
        })
        ->default_str("");
  }

  // An empty name, as from an unset shell variable, must not turn a guard off.
  void AddFile(const std::string& name, std::string& value, const char* help) {
    Add(name, value, "FILE", help)->check([](const std::string& text) {
      return text.empty() ? "the file's name is empty" : "";
    });
  }

  template <typename T>
  void AddChoice(const std::string& name, T& value,
                 const std::map<std::string, T>& choices, const char* help) {
    Place(name, app_.add_option_function<std::string>(
                    "--" + name,
                    [&value, choices](const std::string& choice) {
                      value = choices.at(choice);
                    },
                    help))
        ->check(CLI::IsMember(choices));
  }

 private:
  CLI::Option* Place(const std::string& name, CLI::Option* option) {
    return option->group(title_)->envname(
        "VOLERY_" +
        absl::AsciiStrToUpper(absl::StrReplaceAll(name, {{"-", "_"}})));
  }

  CLI::App& app_;
  const char* title_;
};

void AddServing(Group group, Flags& flags) {
  group.Add("listen", flags.listen, "HOST:PORT",
            "Serve gRPC here; port 0 picks one");
  group.Add("store", flags.store, "LOCATION",
            "A SQLite file, \"memory\", or a postgresql:// URL");
  group.Add("http", flags.http, "HOST:PORT",
            "Serve the dashboard, metrics and probes here, or \"off\"; by "
            "default 127.0.0.1:50052, or a free port if that is taken");
  group
      .Add("http-host", flags.http_hosts, "NAME",
           "A host name under which browsers reach the dashboard")
      ->delimiter(',')
      ->default_str("");
  group.AddSeconds("lease", flags.lease,
                   "Silence after which a worker's points go to others");
  group.AddAge("expire-after", flags.expire_after,
               "Delete sessions that finished this long ago, such as 30d or "
               "12h; by default never");
  group
      .Add("parent-pid", flags.parent_pid, "PID",
           "Stop when this process, the server's parent, ends")
      ->default_str("");
}

void AddSecurity(Group group, Flags& flags) {
  group.AddFile(
      "token-file", flags.token_file,
      "Require the bearer token in this file, or else in VOLERY_TOKEN");
  group.AddFile("read-token-file", flags.read_token_file,
                "Also take the token in this file, for reading only");
  group.AddFile("tls-cert", flags.tls_cert, "Serve TLS with this PEM chain");
  group.AddFile("tls-key", flags.tls_key, "Its PEM key");
  group.AddFile("tls-client-ca", flags.tls_client_ca,
                "Require client certificates from these PEM authorities");
  group.AddSwitch(
      "allow-anonymous", flags.allow_anonymous,
      "Listen beyond loopback with no token or client certificates");
}

void AddCluster(Group group, Flags& flags) {
  group.Add("advertise", flags.advertise, "HOST:PORT",
            "Where the other servers reach this one; by default --listen, with "
            "the host's name for a wildcard address");
  group.AddFile(
      "tls-peer-ca", flags.tls_peer_ca,
      "PEM authorities of the other servers' certificates; by default "
      "--tls-client-ca and --tls-cert");
  group.AddSeconds("ownership-lease", flags.ownership_lease,
                   "Silence after which a server's sessions go to others");
}

void AddLimits(Group group, Flags& flags) {
  group.AddLimit("max-variables", flags.max_variables,
                 "Variables in a problem");
  group.AddLimit("max-particles", flags.max_particles, "Particles in a swarm");
  group.AddLimit("max-swarm-cells", flags.max_swarm_cells,
                 "Variables times particles");
  group.AddSize("max-memory", flags.max_memory,
                "Memory of all running sessions; also of the memory store");
  group.AddLimit("max-sessions", flags.max_sessions,
                 "Sessions running at once");
  group.AddLimit("max-streams", flags.max_streams, "Workers and watchers");
  group.AddSize("max-message-size", flags.max_message_size,
                "A message from a client", std::numeric_limits<int>::max());
}

void AddLogging(Group group, Flags& flags) {
  group.AddChoice<LogFormat>(
      "log-format", flags.log_format,
      {{"text", LogFormat::kText}, {"json", LogFormat::kJson}},
      "The form of the lines on standard error; by default text");
  group.AddChoice<Severity>("log-level", flags.log_level,
                            {{"debug", Severity::kDebug},
                             {"info", Severity::kInfo},
                             {"warning", Severity::kWarning},
                             {"error", Severity::kError}},
                            "The least that is logged; by default info");
}

std::optional<int> Parse(CLI::App& app, int argc, char** argv) {
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadInput;
  }
  return std::nullopt;
}

}  // namespace

std::optional<int> ParseFlags(int argc, char** argv, Flags& flags) {
  CLI::App app(
      "Runs particle swarm optimizations for clients that evaluate "
      "the objective.",
      "volery-server");
  app.footer(
      "Example:\n  volery-server --listen 0.0.0.0:50051 --token-file "
      "token.txt --store jobs.db\n\nSIGHUP reads the tokens and certificates "
      "again. To copy sessions between stores, see volery-server copy --help.");
  app.set_version_flag("--version", "volery-server " VOLERY_VERSION);
  app.option_defaults()->take_last();
  AddServing({app, "Serving"}, flags);
  AddSecurity({app, "Security"}, flags);
  AddCluster({app, "Several servers on one PostgreSQL"}, flags);
  AddLimits({app, "Limits"}, flags);
  AddLogging({app, "Logging"}, flags);
  app.get_option("--http-host")->take_all();
  return Parse(app, argc, argv);
}

std::optional<int> ParseFlags(int argc, char** argv, CopyFlags& flags) {
  CLI::App app(
      "Copies sessions to another store, each whole or not at all. A server "
      "may be using the source.",
      "volery-server copy");
  app.footer(
      "Example:\n  volery-server copy --all --store jobs.db --to backup.db");
  app.add_option("--store", flags.store,
                 "The source: a SQLite file or a postgresql:// URL")
      ->envname("VOLERY_STORE")
      ->type_name("LOCATION")
      ->capture_default_str();
  app.add_option("--to", flags.to, "The destination, which is made if need be")
      ->envname("VOLERY_COPY_TO")
      ->type_name("LOCATION")
      ->required();
  CLI::Option* const all =
      app.add_flag("--all", flags.all, "Copy every session");
  app.add_option("SESSION", flags.sessions, "The ids of the sessions to copy")
      ->excludes(all);
  app.final_callback([&] {
    if (!flags.all && flags.sessions.empty()) {
      throw CLI::RequiredError("SESSION or --all");
    }
  });
  return Parse(app, argc, argv);
}

}  // namespace volery::server
