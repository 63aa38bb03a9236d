#include "client/cli/evaluation/folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

namespace fs = std::filesystem;

constexpr mode_t kAnyAccess = 0777;  // Less the umask.
constexpr int kMostRaces = 10;

// A session's id may be any text, such as "../a".
std::string FolderName(std::string session) {
  std::ranges::replace_if(
      session,
      [](char letter) { return !absl::ascii_isalnum(letter) && letter != '-'; },
      '_');
  return session;
}

absl::Status CannotMake(const fs::path& path, int error) {
  return absl::FailedPreconditionError(
      absl::ErrnoToStatus(error, "cannot make the folder " + path.string())
          .message());
}

// Links are not followed.
void Remove(const fs::path& folder) {
  std::error_code error;
  fs::remove_all(folder, error);
  if (!error) return;
  // The command may have left folders that cannot be written.
  for (fs::recursive_directory_iterator entry(folder, error), end; entry != end;
       entry.increment(error)) {
    if (fs::is_directory(entry->symlink_status(error))) {
      chmod(entry->path().c_str(), S_IRWXU);
    }
  }
  fs::remove_all(folder, error);
}

}  // namespace

Folder& Folder::operator=(Folder&& other) noexcept {
  root_.swap(other.root_);
  path_.swap(other.path_);
  return *this;
}

Folder::~Folder() {
  if (!root_.empty()) Remove(root_);
}

std::string WithId(const std::string& text, int64_t id) {
  return absl::StrReplaceAll(text, {{"{id}", absl::StrCat(id)}});
}

bool StaysInside(const fs::path& path) {
  return path.is_relative() && std::count(path.begin(), path.end(), "..") == 0;
}

FolderMaker::FolderMaker(const Command& command, const std::string& session) {
  const std::string& directory = command.directory;
  const size_t id = directory.find("{id}");
  if (id == std::string::npos) {
    parent_ = fs::path(command.base()) / "volery-runs" / FolderName(session);
    name_ = "{id}";
  } else {
    const size_t begin = directory.rfind('/', id) + 1;
    const size_t end = std::min(directory.find('/', id), directory.size());
    parent_ = directory.substr(0, begin);
    name_ = directory.substr(begin, end - begin);
    inner_ = directory.substr(
        std::min(directory.find_first_not_of('/', end), directory.size()));
  }
  std::error_code ignored;
  parent_ = fs::weakly_canonical(fs::current_path(ignored) / parent_, ignored);
}

FolderMaker::~FolderMaker() {
  std::for_each(made_parents_.rbegin(), made_parents_.rend(),
                [](const fs::path& parent) { rmdir(parent.c_str()); });
}

absl::StatusOr<Folder> FolderMaker::Make(int64_t id) {
  const std::string name = (parent_ / WithId(name_, id)).string();
  std::string root = name;
  // Making it is what claims it, also against other workers. One of those may
  // remove an empty parent as it leaves.
  for (int attempt = 1, races = 0; mkdir(root.c_str(), kAnyAccess) != 0;) {
    if (errno == EEXIST) {
      root = absl::StrCat(name, ".", ++attempt);
    } else if (errno == ENOENT && ++races < kMostRaces) {
      VOLERY_RETURN_IF_ERROR(MakeParents(parent_));
    } else {
      return CannotMake(root, errno);
    }
  }
  Folder folder;
  folder.root_ = folder.path_ = root;
  if (inner_.empty()) return folder;
  folder.path_ /= WithId(inner_, id);
  std::error_code error;
  fs::create_directories(folder.path_, error);
  if (error) return CannotMake(folder.path_, error.value());
  return folder;
}

absl::Status FolderMaker::MakeParents(const fs::path& path) {
  const std::lock_guard lock(mutex_);
  fs::path parent;
  for (const fs::path& part : path) {
    parent /= part;
    if (mkdir(parent.c_str(), kAnyAccess) == 0) {
      made_parents_.push_back(parent);
    } else if (errno != EEXIST) {
      return CannotMake(parent, errno);
    }
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
