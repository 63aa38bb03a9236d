#include "client/cli/commands/final_report.h"

#include <algorithm>
#include <span>

#include "absl/strings/str_cat.h"
#include "client/cli/output/report.h"
#include "client/cli/output/table.h"
#include "client/cli/output/terminal.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {

absl::StatusOr<std::vector<v1::Evaluation>> ReadFront(
    const Client& client, const v1::Session& session) {
  std::vector<v1::Evaluation> front;
  if (session.problem().objectives().empty()) return front;
  VOLERY_RETURN_IF_ERROR(
      client.Front(session.id(), [&](const v1::Evaluation& point) {
        v1::Evaluation& kept = front.emplace_back();
        kept.set_id(point.id());
        kept.set_fval(point.fval());
        *kept.mutable_x() = point.x();
        *kept.mutable_fvals() = point.fvals();
        return true;
      }));
  const double sign = session.problem().objectives(0).maximize() ? -1 : 1;
  std::ranges::stable_sort(front, {}, [sign](const v1::Evaluation& point) {
    return sign * point.fval();
  });
  return front;
}

std::string FrontJson(const v1::Problem& problem,
                      const std::vector<v1::Evaluation>& front) {
  const std::vector<std::string> names = format::ObjectiveNames(problem);
  return format::JsonArray(front, [&](const v1::Evaluation& point) {
    format::JsonObject fvals;
    for (int i = 0; i < std::min<int>(point.fvals_size(), names.size()); ++i) {
      fvals.Add(names[i], format::JsonNumber(point.fvals(i)));
    }
    return format::JsonObject()
        .Add("id", absl::StrCat(point.id()))
        .Add("x", format::PointJson(
                      problem, std::span(point.x().data(), point.x_size())))
        .Add("fvals", fvals.str())
        .str();
  });
}

std::string FinalReport(const Client& client, const v1::Session& session,
                        const v1::Result& result, bool json) {
  const v1::Problem& problem = session.problem();
  const absl::StatusOr<std::vector<v1::Evaluation>> front =
      ReadFront(client, session);
  if (!front.ok()) {
    Warn(absl::StrCat("cannot read the front: ", front.status().message()));
  }
  const std::string seed = absl::StrCat(session.options().seed());
  if (!json) {
    return ResultText(problem, result) + Line("seed", seed) +
           (front.ok() ? FrontText(problem, *front) : "");
  }
  format::JsonObject object = format::ToJson(problem, result);
  if (front.ok() && !problem.objectives().empty()) {
    object.Add("front", FrontJson(problem, *front));
  }
  object.Add("session", format::JsonString(session.id())).Add("seed", seed);
  return object.str() + "\n";
}

}  // namespace volery::cli
