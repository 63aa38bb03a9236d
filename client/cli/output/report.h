// Sessions and results as text for people.

#ifndef VOLERY_CLIENT_CLI_OUTPUT_REPORT_H_
#define VOLERY_CLIENT_CLI_OUTPUT_REPORT_H_

#include <string>
#include <vector>

#include "volery/v1/session.pb.h"

namespace volery::cli {

// 42s, 3m05s, 2h10m or 4d03h, rounded up.
std::string DurationText(double seconds);

// The reason for stopping, then the best point and the counts.
std::string ResultText(const v1::Problem& problem, const v1::Result& result);

// A table of points spread over a front that is in order. Empty if it is.
std::string FrontText(const v1::Problem& problem,
                      const std::vector<v1::Evaluation>& front);

// `objective` is the one that was asked for; empty means the first.
std::string AnalysisText(const v1::Problem& problem,
                         const std::string& objective,
                         const v1::Analysis& analysis);

// `findings`, such as the two above, follow the result.
std::string SessionText(const v1::Session& session,
                        const std::string& findings);

// The heading and the rows of a table of sessions.
std::string SessionHeading();
std::string SessionRow(const v1::Session& session);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_OUTPUT_REPORT_H_
