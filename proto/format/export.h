// Writes a session's history page by page, so that memory does not grow with
// it.

#ifndef VOLERY_PROTO_FORMAT_EXPORT_H_
#define VOLERY_PROTO_FORMAT_EXPORT_H_

#include <functional>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "volery/v1/service.pb.h"

namespace volery::format {

enum class ExportFormat { kCsv, kJsonLines };

// "csv" or "jsonl".
absl::StatusOr<ExportFormat> ParseExportFormat(std::string_view name);

// Takes the next piece of the file. An error ends the export.
using Writer = std::function<absl::Status(std::string_view)>;

using ListEvaluations =
    std::function<absl::StatusOr<v1::ListEvaluationsResponse>(
        const v1::ListEvaluationsRequest&)>;
using ListProgress = std::function<absl::StatusOr<v1::ListProgressResponse>(
    const v1::ListProgressRequest&)>;
using ListFront = std::function<absl::StatusOr<v1::ListFrontResponse>(
    const v1::ListFrontRequest&)>;

// One row for each evaluated point. Like ExportProgress, it writes nothing if
// the first page cannot be had.
absl::Status ExportEvaluations(const v1::Session& session, ExportFormat format,
                               const ListEvaluations& list,
                               const ListFront& list_front,
                               const Writer& write);

// One row for each iteration.
absl::Status ExportProgress(const v1::Session& session, ExportFormat format,
                            const ListProgress& list, const Writer& write);

}  // namespace volery::format

#endif  // VOLERY_PROTO_FORMAT_EXPORT_H_
