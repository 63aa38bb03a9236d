#include "server/http/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <vector>

#include "absl/strings/str_cat.h"

namespace volery::server {
namespace {

using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;
using Key = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;

Bio Open(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free};
}

// Keeps OpenSSL from asking on the terminal.
int NoPassword(char*, int, int, void*) { return -1; }

std::vector<Certificate> ReadCertificates(const std::string& pem) {
  const Bio bio = Open(pem);
  std::vector<Certificate> all;
  while (X509* next =
             PEM_read_bio_X509(bio.get(), nullptr, NoPassword, nullptr)) {
    all.emplace_back(next, X509_free);
  }
  ERR_clear_error();
  return all;
}

bool UseChain(SSL_CTX* context, const std::string& pem) {
  const std::vector<Certificate> chain = ReadCertificates(pem);
  if (chain.empty() || SSL_CTX_use_certificate(context, chain[0].get()) != 1) {
    return false;
  }
  for (size_t i = 1; i < chain.size(); ++i) {
    if (SSL_CTX_add1_chain_cert(context, chain[i].get()) != 1) return false;
  }
  return true;
}

bool UseKey(SSL_CTX* context, const std::string& pem) {
  const Key key(
      PEM_read_bio_PrivateKey(Open(pem).get(), nullptr, NoPassword, nullptr),
      EVP_PKEY_free);
  return key != nullptr && SSL_CTX_use_PrivateKey(context, key.get()) == 1 &&
         SSL_CTX_check_private_key(context) == 1;
}

bool TrustClientsOf(SSL_CTX* context, const std::string& pem) {
  const std::vector<Certificate> authorities = ReadCertificates(pem);
  for (const Certificate& authority : authorities) {
    X509_STORE* store = SSL_CTX_get_cert_store(context);
    if (X509_STORE_add_cert(store, authority.get()) != 1 ||
        SSL_CTX_add_client_CA(context, authority.get()) != 1) {
      return false;
    }
  }
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  return !authorities.empty();
}

absl::Status Unusable(const char* what) {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  return absl::InvalidArgumentError(
      absl::StrCat("cannot use ", what, ": ",
                   reason == nullptr ? "no PEM data was found" : reason));
}

}  // namespace

absl::StatusOr<TlsContext> MakeTlsContext(const Security& security) {
  if (security.tls_cert.empty() && security.tls_client_ca.empty()) {
    return TlsContext();
  }
  TlsContext owner(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX* context = owner.get();
  if (context == nullptr) return Unusable("TLS");
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // Without resumption, every connection proves its certificate afresh.
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  if (!UseChain(context, security.tls_cert)) return Unusable("--tls-cert");
  if (!UseKey(context, security.tls_key)) return Unusable("--tls-key");
  if (!security.tls_client_ca.empty() &&
      !TrustClientsOf(context, security.tls_client_ca)) {
    return Unusable("--tls-client-ca");
  }
  return owner;
}

bool CertificateNames(SSL_CTX& context, const std::string& host) {
  return X509_check_host(SSL_CTX_get0_certificate(&context), host.data(),
                         host.size(), 0, nullptr) == 1;
}

}  // namespace volery::server
