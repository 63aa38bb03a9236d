#include "server/analysis/analysis.h"

#include <string>
#include <utility>

#include "common/status_macros.h"
#include "server/analysis/hints.h"
#include "server/analysis/importance.h"
#include "server/analysis/sample.h"

namespace volery::server::analysis {

absl::StatusOr<v1::Analysis> AnalyzeSession(
    const v1::Session& session, std::string_view objective,
    const format::ListEvaluations& list) {
  Sample sample(session);
  VOLERY_ASSIGN_OR_RETURN(const int index,
                          sample.space().FindObjective(objective));
  v1::ListEvaluationsRequest request;
  request.set_session_id(session.id());
  request.set_page_size(5000);
  do {
    VOLERY_ASSIGN_OR_RETURN(const auto page, list(request));
    for (const v1::Evaluation& evaluation : page.evaluations()) {
      sample.Add(evaluation);
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return Analyze(session, sample.space(), sample.Rows(), index);
}

v1::Analysis Analyze(const v1::Session& session, const Space& space,
                     std::span<const Row> rows, int objective) {
  const Importances importances = EstimateImportances(space, rows, objective);
  v1::Analysis analysis;
  analysis.mutable_importances()->Add(importances.shares.begin(),
                                      importances.shares.end());
  analysis.set_warning(importances.warning);
  if (auto hint = ImprovementHint(session, space, rows)) {
    analysis.add_hints(*std::move(hint));
  }
  std::span<const double> trusted;
  if (importances.warning.empty()) trusted = importances.shares;
  for (std::string& hint : BoundHints(space, rows, objective, trusted)) {
    analysis.add_hints(std::move(hint));
  }
  return analysis;
}

}  // namespace volery::server::analysis
