// The folder in which one evaluation runs.

#ifndef VOLERY_CLIENT_CLI_EVALUATION_FOLDER_H_
#define VOLERY_CLIENT_CLI_EVALUATION_FOLDER_H_

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/job/command.h"

namespace volery::cli {

// A folder that this program made, which it removes unless told to keep it. No
// other is ever removed.
class Folder {
 public:
  Folder() = default;
  Folder(Folder&& other) noexcept { *this = std::move(other); }
  Folder& operator=(Folder&& other) noexcept;
  ~Folder();

  // Where the command runs. Empty if there is no folder.
  const std::filesystem::path& path() const { return path_; }
  void Keep() { root_.clear(); }

 private:
  friend class FolderMaker;

  std::filesystem::path root_;  // `path_`, or a folder above it.
  std::filesystem::path path_;
};

// `text` with `id` for each {id}.
std::string WithId(const std::string& text, int64_t id);

// Whether `path` is relative and never steps up.
bool StaysInside(const std::filesystem::path& path);

// Thread-safe.
class FolderMaker {
 public:
  // The folders are named by the command's `directory`, if that has {id}, and
  // are otherwise volery-runs/SESSION/ID beneath it.
  FolderMaker(const Command& command, const std::string& session);

  // Removes the parents that it made, if they are empty.
  ~FolderMaker();

  // Always a new, empty folder: if the name is taken, by an earlier attempt or
  // by anything else, .2, .3, ... is added to it.
  absl::StatusOr<Folder> Make(int64_t id);

 private:
  absl::Status MakeParents(const std::filesystem::path& path);

  std::filesystem::path parent_;
  std::string name_;   // Has {id}.
  std::string inner_;  // What follows in `directory`.

  std::mutex mutex_;
  std::vector<std::filesystem::path> made_parents_;
};

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_EVALUATION_FOLDER_H_
