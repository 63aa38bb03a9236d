// The single pages behind a Client's visitors, for the command line's files.

#ifndef VOLERY_CLIENT_CPP_PAGES_H_
#define VOLERY_CLIENT_CPP_PAGES_H_

#include "absl/status/statusor.h"
#include "volery/client.h"
#include "volery/v1/service.pb.h"

namespace volery::internal {

struct Pages {
  static absl::StatusOr<v1::ListEvaluationsResponse> Evaluations(
      const Client& client, const v1::ListEvaluationsRequest& request);
  static absl::StatusOr<v1::ListProgressResponse> Progress(
      const Client& client, const v1::ListProgressRequest& request);
  static absl::StatusOr<v1::ListFrontResponse> Front(
      const Client& client, const v1::ListFrontRequest& request);
};

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_PAGES_H_
