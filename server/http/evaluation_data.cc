#include "server/http/evaluation_data.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "proto/format/json.h"
#include "server/analysis/analysis.h"
#include "server/analysis/hints.h"
#include "server/http/dashboard_data.h"
#include "server/http/table_query.h"

namespace volery::server::dashboard {
namespace {

using analysis::Row;
using format::JsonArray;
using format::JsonNumber;
using format::JsonObject;
using format::JsonString;

// Charts and the table have so many variables at most.
constexpr size_t kMaxVariables = 200;
// The charts get the curves of so many of the best, and of the latest.
constexpr size_t kCurves = 100;
constexpr auto kSearchTime = std::chrono::seconds(10);

// Leaves out what a row lacks.
JsonObject RowJson(const Snapshot& snapshot, const Row& row) {
  const std::span x(row.x.data(), std::min(row.x.size(), kMaxVariables));
  JsonObject json;
  json.Add("id", absl::StrCat(row.id))
      .Add("state", JsonString(StateName(row.state)))
      .Add("x", JsonArray(x, JsonNumber))
      .Add("values", JsonArray(row.values, JsonNumber));
  if (row.known) json.Add("known", "true");
  if (snapshot.OnFront(row.id)) json.Add("front", "true");
  if (!row.worker.empty()) json.Add("worker", JsonString(row.worker));
  if (std::isfinite(row.start)) json.Add("start", JsonNumber(row.start));
  if (std::isfinite(row.duration)) {
    json.Add("duration", JsonNumber(row.duration));
  }
  return json;
}

std::string CurveJson(const std::vector<Row::Report>& curve) {
  return JsonArray(curve, [](const Row::Report& report) {
    return JsonPair(JsonNumber(report.step), JsonNumber(report.value));
  });
}

// As text, because JavaScript would round a 64-bit integer.
std::string AttributesJson(const std::vector<Row::Attribute>& attributes) {
  return JsonArray(attributes, [](const Row::Attribute& attribute) {
    return JsonPair(JsonString(attribute.name), JsonString(attribute.text));
  });
}

std::vector<const Row*> AllRows(const Snapshot& snapshot) {
  std::vector<const Row*> rows;
  rows.reserve(snapshot.sample.size() + snapshot.others.size());
  for (const Row& row : snapshot.sample) rows.push_back(&row);
  for (const Row& row : snapshot.others) rows.push_back(&row);
  std::ranges::sort(rows, {}, &Row::id);
  return rows;
}

std::set<const Row*> ChooseCurves(const Snapshot& snapshot,
                                  std::vector<const Row*> rows) {
  std::erase_if(rows, [](const Row* row) { return row->curve.empty(); });
  const size_t count = std::min(rows.size(), kCurves);
  std::set<const Row*> chosen(rows.end() - count, rows.end());
  std::ranges::stable_sort(rows, {}, [&](const Row* row) {
    const double loss = snapshot.space.objectives()[0].Loss(row->values[0]);
    return row->state == Row::State::kComplete ? loss : INFINITY;
  });
  chosen.insert(rows.begin(), rows.begin() + count);
  return chosen;
}

std::string ChartRowsJson(const Snapshot& snapshot) {
  const std::vector<const Row*> rows = AllRows(snapshot);
  const std::set<const Row*> curves = ChooseCurves(snapshot, rows);
  return JsonArray(rows, [&](const Row* row) {
    JsonObject json = RowJson(snapshot, *row);
    if (curves.contains(row)) json.Add("curve", CurveJson(row->curve));
    return json.str();
  });
}

// Returns how many finished evaluations it has offered.
absl::StatusOr<int64_t> OfferHistory(Api& api, const v1::Session& session,
                                     const Snapshot& snapshot,
                                     TableQuery& query) {
  const auto deadline = std::chrono::steady_clock::now() + kSearchTime;
  std::map<int64_t, const Row*> running;
  for (const Row& row : snapshot.others) {
    if (row.state == Row::State::kRunning) running[row.id] = &row;
  }
  v1::ListEvaluationsRequest list;
  list.set_session_id(session.id());
  list.set_page_size(10'000);
  int64_t count = 0;
  do {
    VOLERY_ASSIGN_OR_RETURN(const auto page, api.ListEvaluations(list));
    for (const v1::Evaluation& evaluation : page.evaluations()) {
      query.Offer(MakeRow(snapshot.space, session.options(), evaluation));
      running.erase(evaluation.id());
    }
    count += page.evaluations_size();
    list.set_page_token(page.next_page_token());
  } while (!list.page_token().empty() &&
           std::chrono::steady_clock::now() < deadline);
  for (const auto& [id, row] : running) query.Offer(*row);
  return count;
}

}  // namespace

absl::StatusOr<HttpReply> Sample(Backend& backend, const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const auto session, SessionOf(backend, request));
  VOLERY_ASSIGN_OR_RETURN(const auto snapshot,
                          backend.histories.Refresh(session));
  const std::chrono::duration<double> now =
      std::chrono::system_clock::now().time_since_epoch();
  JsonObject reply;
  reply.Add("version", JsonString(snapshot->version))
      .Add("now", JsonNumber(now.count()))
      .Add("count", absl::StrCat(snapshot->count))
      .Add("sampled", JsonBool(snapshot->sample.size() < snapshot->count))
      .Add("loading", JsonBool(snapshot->loading));
  if (snapshot->version != request.Parameter("version")) {
    reply.Add("rows", ChartRowsJson(*snapshot));
  }
  return JsonReply(reply);
}

absl::StatusOr<HttpReply> Table(Backend& backend, const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const auto session, SessionOf(backend, request));
  VOLERY_ASSIGN_OR_RETURN(const auto snapshot,
                          backend.histories.Latest(session));
  VOLERY_ASSIGN_OR_RETURN(TableQuery query,
                          TableQuery::Parse(request, *snapshot));
  int64_t searched = 0;
  if (request.Parameter("scope") == "all") {
    VOLERY_ASSIGN_OR_RETURN(
        searched, OfferHistory(backend.api, session, *snapshot, query));
  } else {
    for (const Row* row : AllRows(*snapshot)) {
      query.Offer(*row);
      searched += row->state != Row::State::kRunning;
    }
  }
  const auto whole = [&](const Row& row) {
    return RowJson(*snapshot, row)
        .Add("attributes", AttributesJson(row.attributes))
        .str();
  };
  return JsonReply(JsonObject()
                       .Add("searched", absl::StrCat(searched))
                       .Add("matched", absl::StrCat(query.matched()))
                       .Add("page", absl::StrCat(query.page()))
                       .Add("rows", JsonArray(query.TakePage(), whole)));
}

absl::StatusOr<HttpReply> Evaluation(Backend& backend,
                                     const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const int64_t id, IntegerParameter(request, "point"));
  VOLERY_ASSIGN_OR_RETURN(const auto session, SessionOf(backend, request));
  VOLERY_ASSIGN_OR_RETURN(const auto snapshot,
                          backend.histories.Latest(session));
  VOLERY_ASSIGN_OR_RETURN(const v1::Evaluation found,
                          backend.histories.Find(session, id));
  const Row row = MakeRow(snapshot->space, session.options(), found);
  std::vector<Row::Report> curve;
  for (const v1::Report& report : found.reports()) {
    curve.push_back({report.step(), report.value()});
  }
  return JsonReply(
      RowJson(*snapshot, row)
          .Add("point", PointTextJson(session.problem(), found.x()))
          .Add("constraints", JsonArray(found.constraints(), JsonNumber))
          .Add("equalities", JsonArray(found.equalities(), JsonNumber))
          .Add("failure", JsonString(found.failure()))
          .Add("curve", CurveJson(curve))
          .Add("attributes", AttributesJson(analysis::Attributes(found))));
}

absl::StatusOr<HttpReply> Analysis(Backend& backend,
                                   const HttpRequest& request) {
  VOLERY_ASSIGN_OR_RETURN(const auto session, SessionOf(backend, request));
  VOLERY_ASSIGN_OR_RETURN(const auto snapshot,
                          backend.histories.Latest(session));
  const analysis::Space& space = snapshot->space;
  VOLERY_ASSIGN_OR_RETURN(
      const int64_t objective,
      IntegerParameter(request, "objective", space.objectives().size() - 1));
  const v1::Analysis found =
      analysis::Analyze(session, space, snapshot->sample, objective);
  const bool improving =
      ImprovementHint(session, space, snapshot->sample).has_value();
  return JsonReply(
      JsonObject()
          .Add("improving", JsonBool(improving))
          .Add("importances", JsonArray(found.importances(), JsonNumber))
          .Add("warning", JsonString(found.warning()))
          .Add("hints", JsonArray(found.hints(), JsonString)));
}

}  // namespace volery::server::dashboard
