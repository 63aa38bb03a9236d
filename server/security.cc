#include "server/security.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

#include <array>
#include <cstdlib>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"

namespace volery::server {
namespace {

using Digest = std::array<unsigned char, SHA256_DIGEST_LENGTH>;

Digest Sha256(std::string_view text) {
  Digest digest;
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(),
         digest.data());
  return digest;
}

}  // namespace

Right Security::RightOf(std::string_view authorization) const {
  if (token.empty()) return Right::kWrite;
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()},
                                  kScheme)) {
    return Right::kNone;
  }
  const std::string_view given = authorization.substr(kScheme.size());
  if (IsSecret(given, token)) return Right::kWrite;
  return IsSecret(given, read_token) ? Right::kRead : Right::kNone;
}

std::string NewSecret() {
  std::string bytes(32, '\0');
  if (RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()),
                 static_cast<int>(bytes.size())) != 1) {
    std::abort();  // The system has no source of randomness.
  }
  return absl::BytesToHexString(bytes);
}

bool IsSecret(std::string_view given, std::string_view secret) {
  if (secret.empty()) return false;
  // Comparing digests hides the secret's length as well.
  const Digest wanted = Sha256(secret);
  return CRYPTO_memcmp(Sha256(given).data(), wanted.data(), wanted.size()) == 0;
}

}  // namespace volery::server
