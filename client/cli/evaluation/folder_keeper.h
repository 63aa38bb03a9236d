// Decides which evaluations' folders stay.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_FOLDER_KEEPER_H_
#define VOLERY_CLIENT_CLI_EVALUATION_FOLDER_KEEPER_H_

#include <cstdint>
#include <list>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "client/cli/evaluation/folder.h"
#include "client/cli/job/command.h"
#include "volery/objective.h"

namespace volery::cli {

// With Keep::kBest a folder goes as soon as another here is better, so that
// large ones do not pile up. Thread-safe.
class FolderKeeper {
 public:
  FolderKeeper(Command::Keep keep, const v1::Session& session);

  // Keeps the folders that could still be the best.
  ~FolderKeeper();

  void Add(Folder folder, int64_t id, std::span<const double> x,
           const Outcome& outcome);

  // Removes those that are not the result's, and returns the paths of the rest.
  std::vector<std::string> Finish(const v1::Result& result);

 private:
  struct Candidate {
    Folder folder;
    int64_t id;
    std::vector<double> x;
    double violation;
    std::vector<double> scores;  // Less is better.
  };
  using Candidates = std::list<Candidate>;

  double Violation(const Outcome& outcome) const;
  std::vector<double> Scores(const Outcome& outcome) const;
  // Moves to `losers` what the last candidate beats, or else that one.
  void Rank(Candidates& losers);

  const Command::Keep keep_;
  const v1::Problem problem_;
  const v1::Options options_;

  std::mutex mutex_;
  Candidates candidates_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_FOLDER_KEEPER_H_
