#include "server/session/additions.h"

#include <xxhash.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/resumable_solver.h"
#include "google/protobuf/util/time_util.h"
#include "proto/format/point.h"
#include "server/session/conversions.h"
#include "server/session/notes.h"
#include "server/session/pending.h"
#include "server/session/requests.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

// A solver keeps what it is given, beyond the memory reserved for it.
constexpr int64_t kMaxAddedPoints = 1'000'000;
constexpr int64_t kMaxAddedCells = 10'000'000;

// A known result that fits the space.
struct Candidate {
  const v1::Evaluation* given;
  std::vector<double> x;
  std::vector<double> values;
  uint64_t digest;

  bool has_value() const { return !std::isnan(values[0]); }
};

// The same for numbers that compare equal, and for every NaN.
uint64_t ResultDigest(std::span<const double> x,
                      std::span<const double> values) {
  std::vector<double> numbers(x.begin(), x.end());
  numbers.insert(numbers.end(), values.begin(), values.end());
  for (double& number : numbers)
    number = std::isnan(number) ? kNaN : number + 0.0;
  return Digest(numbers);
}

absl::Status Invalid(int index, const std::string& rule) {
  return absl::InvalidArgumentError(absl::StrCat("known[", index, "] ", rule));
}

absl::StatusOr<std::vector<double>> ValuesOf(int index,
                                             const v1::Evaluation& known,
                                             int count) {
  std::vector<double> values(known.fvals().begin(), known.fvals().end());
  if (values.empty()) values.push_back(known.fval());
  if (known.stopped() || known.running() || !known.failure().empty() ||
      std::ranges::any_of(values, [](double v) { return std::isnan(v); })) {
    return std::vector<double>(count, kNaN);
  }
  if (values.size() == count) return values;
  return Invalid(index, absl::StrCat("has ", values.size(),
                                     " values, but needs one for each of ",
                                     count, " objectives"));
}

absl::Status CheckDetails(int index, const v1::Evaluation& known) {
  using google::protobuf::util::TimeUtil;
  if (known.reports_size() > kMaxReports) {
    return Invalid(index, absl::StrCat("has ", known.reports_size(),
                                       " reports, but may have ", kMaxReports));
  }
  for (const v1::Report& report : known.reports()) {
    VOLERY_RETURN_IF_ERROR(CheckStep(report.step()));
  }
  const google::protobuf::Timestamp& start = known.start_time();
  if (start.seconds() < TimeUtil::kTimestampMinSeconds ||
      start.seconds() > TimeUtil::kTimestampMaxSeconds || start.nanos() < 0 ||
      start.nanos() > 999'999'999) {
    return Invalid(index, "has a start_time that is not a valid time");
  }
  return CheckDuration(known.duration());
}

class Sifter {
 public:
  Sifter(const v1::AddPointsRequest& request,
         const records::Definition& definition, core::Problem problem,
         const LogReader& read)
      : request_(request),
        definition_(definition),
        problem_(std::move(problem)),
        read_(read) {}

  absl::StatusOr<Addition> Sift() && {
    VOLERY_RETURN_IF_ERROR(
        ReadMessage(read_, Log::kCheckpoint, kAdditionsKey, out_.ledger));
    if (!AreCounts({out_.ledger.queued_count(), out_.ledger.unfit_count()})) {
      return absl::DataLossError("its additions have impossible counts");
    }
    VOLERY_RETURN_IF_ERROR(FindCandidates());
    CountUnfit();
    VOLERY_RETURN_IF_ERROR(DropDuplicates());
    VOLERY_RETURN_IF_ERROR(TakeKnown());
    VOLERY_RETURN_IF_ERROR(TakeQueued());
    VOLERY_RETURN_IF_ERROR(CheckTotal());
    return std::move(out_);
  }

 private:
  int nvars() const { return definition_.problem().nvars(); }

  bool CameBefore(uint64_t request) const {
    return std::ranges::count(out_.ledger.requests(), request) > 0;
  }

  absl::Status FindCandidates() {
    for (int i = 0; i < request_.known_size(); ++i) {
      const v1::Evaluation& known = request_.known(i);
      if (known.x_size() != nvars()) {
        return Invalid(i, absl::StrCat("has ", known.x_size(),
                                       " numbers in x, but needs ", nvars()));
      }
      VOLERY_RETURN_IF_ERROR(CheckDetails(i, known));
      Candidate candidate{&known, {known.x().begin(), known.x().end()}};
      VOLERY_ASSIGN_OR_RETURN(
          candidate.values,
          ValuesOf(i, known, ValueCount(definition_.problem())));
      const bool fits =
          !known.running() && core::FitPoint(problem_, candidate.x);
      candidate.digest = ResultDigest(candidate.x, candidate.values);
      request_digests_.push_back(candidate.digest);
      if (fits) candidates_.push_back(std::move(candidate));
    }
    return absl::OkStatus();
  }

  void CountUnfit() {
    const int64_t unfit =
        request_.unfit_count() + request_.known_size() - candidates_.size();
    out_.response.set_unfit_count(unfit);
    const uint64_t request =
        XXH3_64bits_withSeed(request_digests_.data(),
                             request_digests_.size() * sizeof(uint64_t), unfit);
    if (unfit == 0 || CameBefore(request)) return;
    out_.ledger.add_requests(request);
    out_.ledger.set_unfit_count(out_.ledger.unfit_count() + unfit);
    out_.is_new = true;
  }

  // A result that is given twice may be two evaluations, so each that the
  // session has cancels only one.
  absl::Status DropDuplicates() {
    if (candidates_.empty()) return absl::OkStatus();
    absl::flat_hash_map<uint64_t, int64_t> copies;
    for (const Candidate& candidate : candidates_) copies[candidate.digest] = 0;
    const auto count = [&copies](uint64_t digest) {
      if (const auto found = copies.find(digest); found != copies.end()) {
        ++found->second;
      }
    };
    for (const uint64_t digest : out_.ledger.known()) count(digest);
    VOLERY_RETURN_IF_ERROR(ForEachOwnResult(count));
    out_.response.set_duplicate_count(
        std::erase_if(candidates_, [&copies](const Candidate& candidate) {
          return copies[candidate.digest]-- > 0;
        }));
    return absl::OkStatus();
  }

  absl::Status ForEachOwnResult(absl::FunctionRef<void(uint64_t)> visit) const {
    if (definition_.options().history() == v1::HISTORY_SUMMARY) {
      return absl::OkStatus();
    }
    return ScanJournal(
        read_, 0, 0,
        [&](int64_t key, const records::Entry& entry) -> absl::StatusOr<bool> {
          VOLERY_RETURN_IF_ERROR(
              EntryRows::Of(key, entry, definition_.problem()).status());
          const int rows = entry.known() ? 0 : entry.ids_size();
          for (int i = 0; i < rows; ++i) {
            visit(ResultDigest(Row(entry.points(), rows, i),
                               Row(entry.values(), rows, i)));
          }
          return true;
        });
  }

  absl::Status TakeKnown() {
    const auto with_value =
        std::ranges::find_if(candidates_, &Candidate::has_value);
    const v1::Evaluation& model = with_value == candidates_.end()
                                      ? v1::Evaluation::default_instance()
                                      : *with_value->given;
    VOLERY_RETURN_IF_ERROR(CheckConstraintCount(
        model.constraints_size() + model.equalities_size(), definition_));
    if (std::ssize(candidates_) *
            (model.constraints_size() + model.equalities_size()) >
        kMaxAddedCells) {
      return absl::ResourceExhaustedError(
          absl::StrCat("known has more than ", kMaxAddedCells,
                       " constraints and equalities in all"));
    }
    for (const Candidate& candidate : candidates_) {
      VOLERY_RETURN_IF_ERROR(AppendConstraints(candidate, model));
      AppendResult(candidate);
      out_.ledger.add_known(candidate.digest);
      out_.is_new = true;
    }
    out_.response.set_known_count(candidates_.size());
    return absl::OkStatus();
  }

  absl::Status AppendConstraints(const Candidate& candidate,
                                 const v1::Evaluation& model) {
    auto& constraints = *out_.known.mutable_constraints();
    auto& equalities = *out_.known.mutable_equalities();
    if (!candidate.has_value()) {
      constraints.Resize(constraints.size() + model.constraints_size(), 0);
      equalities.Resize(equalities.size() + model.equalities_size(), 0);
      return absl::OkStatus();
    }
    const v1::Evaluation& given = *candidate.given;
    if (given.constraints_size() != model.constraints_size() ||
        given.equalities_size() != model.equalities_size()) {
      return absl::InvalidArgumentError(
          "the known results differ in their number of constraints or "
          "equalities, but must all have the same");
    }
    constraints.MergeFrom(given.constraints());
    equalities.MergeFrom(given.equalities());
    return absl::OkStatus();
  }

  void AppendResult(const Candidate& candidate) {
    records::Entry& entry = out_.known;
    const v1::Evaluation& given = *candidate.given;
    const int64_t id = entry.ids_size();
    entry.add_ids(id);
    Append(candidate.x, entry.mutable_points());
    Append(candidate.values, entry.mutable_values());
    if (given.stopped() && given.failure().empty()) entry.add_stopped(id);
    v1::Evaluation note;
    note.set_failure(Shorten(given.failure(), kMaxTextBytes));
    note.set_worker(Shorten(given.worker(), kMaxNameBytes));
    *note.mutable_reports() = given.reports();
    *note.mutable_attributes() = given.attributes();
    if (given.has_start_time()) *note.mutable_start_time() = given.start_time();
    if (given.has_duration()) note.set_duration(given.duration());
    if (note.ByteSizeLong() == 0) return;
    note.set_id(id);
    *entry.add_notes() = std::move(note);
  }

  absl::Status TakeQueued() {
    if (request_.queued().empty()) return absl::OkStatus();
    if (request_.queued_size() % nvars() != 0) {
      return absl::InvalidArgumentError(
          absl::StrCat("queued has ", request_.queued_size(),
                       " numbers, but needs ", nvars(), " for each point"));
    }
    std::vector<double> points(request_.queued().begin(),
                               request_.queued().end());
    const size_t rows = points.size() / nvars();
    for (size_t i = 0; i < rows; ++i) {
      const auto x = std::span(points).subspan(i * nvars(), nvars());
      if (core::FitPoint(problem_, x)) continue;
      return absl::InvalidArgumentError(
          absl::StrCat("queued point ", i + 1, " does not fit the space",
                       Misfit(Row(request_.queued(), rows, i))));
    }
    const std::string& name = request_.request_id();
    out_.queue_digest =
        name.empty() ? Digest(points) : XXH3_64bits(name.data(), name.size());
    if (!CameBefore(out_.queue_digest)) {
      Append(points, out_.queued.mutable_queued());
      out_.is_new = true;
      out_.response.set_queued_count(rows);
    }
    return absl::OkStatus();
  }

  // Names the first active variable that cannot take its value.
  std::string Misfit(std::span<const double> x) const {
    const v1::Problem& problem = definition_.problem();
    const std::vector<bool> active = format::ActiveVariables(problem, x);
    for (int i = 0; i < nvars(); ++i) {
      core::Problem alone{{problem_.variables[i]}};
      alone.variables[0].when.clear();
      double value = x[i];
      if (!active[i] || core::FitPoint(alone, {&value, 1})) continue;
      return absl::StrCat(": ", format::VariableNames(problem)[i],
                          " cannot be ", format::NumberText(x[i]));
    }
    return "";
  }

  absl::Status CheckTotal() const {
    const int64_t most = std::min(kMaxAddedPoints, kMaxAddedCells / nvars());
    const int64_t total = out_.ledger.known_size() +
                          out_.ledger.queued_count() +
                          out_.response.queued_count();
    if (total <= most && out_.ledger.requests_size() <= kMaxAddedPoints) {
      return absl::OkStatus();
    }
    return absl::ResourceExhaustedError(absl::StrCat(
        "the session would have ", total,
        " known and queued points, but one of its size may have at most ",
        most));
  }

  const v1::AddPointsRequest& request_;
  const records::Definition& definition_;
  const core::Problem problem_;
  const LogReader& read_;
  std::vector<Candidate> candidates_;
  std::vector<uint64_t> request_digests_;
  Addition out_;
};

}  // namespace

absl::StatusOr<Addition> SiftPoints(const v1::AddPointsRequest& request,
                                    const records::Definition& definition,
                                    const LogReader& read) {
  constexpr int64_t kMaxUnfit = 100'000'000;
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
  if (request.unfit_count() < 0 || request.unfit_count() > kMaxUnfit) {
    return absl::InvalidArgumentError(
        absl::StrCat("unfit_count is ", request.unfit_count(),
                     ", but must be from 0 to ", kMaxUnfit));
  }
  VOLERY_ASSIGN_OR_RETURN(core::Problem problem, ToCore(definition.problem()));
  return Sifter(request, definition, std::move(problem), read).Sift();
}

void NoteUnfit(int64_t count, v1::Session& status) {
  if (count == 0) return;
  constexpr char kEnding[] = " left out for not fitting the space.";
  const std::string notice = absl::StrCat(
      count, count == 1 ? " known result was" : " known results were", kEnding);
  for (std::string& earlier : *status.mutable_notices()) {
    if (!earlier.ends_with(kEnding)) continue;
    earlier = notice;
    return;
  }
  status.add_notices(notice);
}

}  // namespace volery::server
