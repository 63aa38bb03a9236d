#include "server/grpc/credentials.h"

#include <fcntl.h>
#include <grpcpp/security/server_credentials.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <string>

#include "common/status_macros.h"

namespace volery::server {
namespace {

// Makes `file` name a new file with `text`, in one step.
absl::Status Replace(int& file, const std::string& text) {
  if (text.empty()) return absl::OkStatus();
  const int fresh = memfd_create("volery-tls", MFD_CLOEXEC);
  const bool done =
      fresh >= 0 &&
      write(fresh, text.data(), text.size()) == std::ssize(text) &&
      (file < 0 || dup3(fresh, file, O_CLOEXEC) >= 0);
  absl::Status status =
      done ? absl::OkStatus()
           : absl::ErrnoToStatus(errno, "cannot keep a certificate in memory");
  if (done && file < 0) {
    file = fresh;
  } else if (fresh >= 0) {
    close(fresh);
  }
  return status;
}

std::string PathOf(int file) {
  return file < 0 ? "" : "/proc/self/fd/" + std::to_string(file);
}

}  // namespace

Credentials::~Credentials() {
  for (const int file : files_) {
    if (file >= 0) close(file);
  }
}

absl::Status Credentials::Set(const Security& security) {
  auto& [key, chain, authorities] = files_;
  VOLERY_RETURN_IF_ERROR(Replace(key, security.tls_key));
  VOLERY_RETURN_IF_ERROR(Replace(chain, security.tls_cert));
  return Replace(authorities, security.tls_client_ca);
}

std::shared_ptr<grpc::ServerCredentials> Credentials::ForGrpc() const {
  namespace tls = grpc::experimental;
  const auto& [key, chain, authorities] = files_;
  if (chain < 0) return grpc::InsecureServerCredentials();
  tls::TlsServerCredentialsOptions options(
      std::make_shared<tls::FileWatcherCertificateProvider>(
          PathOf(key), PathOf(chain), PathOf(authorities),
          /*refresh_interval_sec=*/1));
  options.watch_identity_key_cert_pairs();
  if (authorities >= 0) {
    options.watch_root_certs();
    options.set_cert_request_type(
        GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return tls::TlsServerCredentials(options);
}

}  // namespace volery::server
