// Lets an algorithm claim its options, and refuses those that it did not.

#ifndef VOLERY_CORE_OPTIONS_RESOLVER_H_
#define VOLERY_CORE_OPTIONS_RESOLVER_H_

#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "volery/core/options.h"

namespace volery::core {

// Its calls take members of the Options that are being resolved.
class Resolver {
 public:
  // The option applies, and may stay unset.
  template <typename T>
  void Allow(const T& option) {
    claimed_.push_back(&option);
  }

  // The option applies, with this default.
  template <typename T>
  void Fill(std::optional<T>& option, std::type_identity_t<T> fallback) {
    Allow(option);
    if (!option) option = std::move(fallback);
  }
  void Fill(std::vector<double>& option, std::vector<double> fallback) {
    Allow(option);
    if (option.empty()) option = std::move(fallback);
  }

  // Refuses the options for a reason of the algorithm's own.
  void Refuse(const std::string& message) {
    status_.Update(absl::InvalidArgumentError(message));
  }

  // Refuses the first option that is set but was not claimed, or as above.
  // `algorithm` describes what the option does not apply to.
  absl::Status Finish(const Options& options, std::string_view algorithm) const;

 private:
  std::vector<const void*> claimed_;
  absl::Status status_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_OPTIONS_RESOLVER_H_
