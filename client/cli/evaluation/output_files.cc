#include "client/cli/evaluation/output_files.h"

#include <sys/stat.h>

#include <algorithm>
#include <chrono>
#include <set>
#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/evaluation/folder.h"

namespace volery::cli {
namespace {

using std::chrono::nanoseconds;

constexpr int64_t kNanosecondsPerSecond = 1'000'000'000;

std::set<std::string> Names(const ReplyFormat& format) {
  std::set<std::string> names = {format.file};
  for (const Selector& selector : format.selectors) {
    names.insert(selector.pick.file);
  }
  names.erase(kStandardOutput);
  return names;
}

// Waits until writing a file would give it a later time than `changed`. Times
// go by the kernel's tick, and on some file systems by whole seconds.
void AwaitNextTick(int64_t changed) {
  const nanoseconds tick = changed % kNanosecondsPerSecond == 0
                               ? nanoseconds(std::chrono::seconds(2))
                               : std::chrono::milliseconds(20);
  const nanoseconds age = std::chrono::system_clock::now().time_since_epoch() -
                          nanoseconds(changed);
  std::this_thread::sleep_for(std::min(tick, tick - age));
}

}  // namespace

absl::Status CheckOutputFiles(const ReplyFormat& format, const Command& command,
                              const InputFiles& inputs, int jobs) {
  for (const std::string& name : Names(format)) {
    const InputFiles::Entry* input = inputs.Find(name);
    const bool is_own =
        command.has_own_folders() && StaysInside(name) &&
        (input == nullptr || input->kind != InputFiles::Entry::Kind::kLink);
    if (jobs == 1 || is_own || absl::StrContains(name, "{id}")) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        jobs, " jobs would all write ", name,
        ", and read each other's values; put {id} in its name, or keep it in "
        "a folder for each evaluation, as templates or an {id} in directory "
        "give"));
  }
  return absl::OkStatus();
}

OutputFiles::OutputFiles(const ReplyFormat& format,
                         const std::filesystem::path& folder, int64_t id) {
  for (const std::string& name : Names(format)) {
    File& file = files_[name];
    file.path = folder / WithId(name, id);
    file.before = VersionOf(file.path);
    if (file.before) AwaitNextTick(std::get<2>(*file.before));
  }
}

std::map<std::string, std::string> OutputFiles::Written() const {
  std::map<std::string, std::string> paths;
  for (const auto& [name, file] : files_) {
    const std::optional<Version> now = VersionOf(file.path);
    if (now && now != file.before) paths[name] = file.path;
  }
  return paths;
}

std::optional<OutputFiles::Version> OutputFiles::VersionOf(
    const std::string& path) {
  struct stat file = {};
  if (stat(path.c_str(), &file) != 0) return std::nullopt;
  return Version(
      file.st_ino, file.st_size,
      file.st_mtim.tv_sec * kNanosecondsPerSecond + file.st_mtim.tv_nsec);
}

}  // namespace volery::cli
