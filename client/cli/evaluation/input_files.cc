#include "client/cli/evaluation/input_files.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/evaluation/folder.h"
#include "client/cli/files/text_file.h"
#include "client/cpp/posix.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

namespace fs = std::filesystem;
using Kind = InputFiles::Entry::Kind;

constexpr size_t kMaxBytes = size_t{256} << 20;

// Without "./" and a final slash.
fs::path Normal(const fs::path& name) {
  const fs::path normal = name.lexically_normal();
  return normal.has_filename() ? normal : normal.parent_path();
}

absl::Status CheckName(const std::string& name) {
  if (StaysInside(name) && !Normal(name).empty() && Normal(name) != ".") {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "\"", name, "\" is no name for a file inside an evaluation's folder"));
}

absl::Status CannotWrite(const fs::path& path, int error) {
  return absl::FailedPreconditionError(
      absl::ErrnoToStatus(error, "cannot write " + path.string()).message());
}

absl::Status WriteNewFile(const fs::path& path, std::string_view bytes,
                          fs::perms permissions) {
  const internal::Descriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
           static_cast<mode_t>((permissions & fs::perms::all) |
                               fs::perms::owner_write)));
  if (!file.is_open()) return CannotWrite(path, errno);
  while (!bytes.empty()) {
    const ssize_t count = write(file.get(), bytes.data(), bytes.size());
    if (count < 0) return CannotWrite(path, errno);
    bytes.remove_prefix(count);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<InputFiles> InputFiles::Load(const Command& command,
                                            const v1::Problem& problem) {
  InputFiles files;
  for (const auto& [name, source] : command.links) {
    VOLERY_RETURN_IF_ERROR(CheckName(name));
    std::error_code error;
    const fs::path target = fs::canonical(source, error);
    if (error)
      return absl::InvalidArgumentError(source + ": " + error.message());
    VOLERY_RETURN_IF_ERROR(files.Add(Normal(name), {Kind::kLink, target}));
  }
  for (const auto& [name, source] : command.templates) {
    VOLERY_RETURN_IF_ERROR(CheckName(name));
    VOLERY_RETURN_IF_ERROR(files.AddTemplates(Normal(name), source, problem));
  }
  return files;
}

absl::Status InputFiles::AddTemplates(const fs::path& name,
                                      const fs::path& source,
                                      const v1::Problem& problem) {
  std::error_code error;
  if (!fs::is_directory(source, error)) {
    if (fs::file_size(source, error) > kMaxBytes - bytes_ && !error) {
      return absl::InvalidArgumentError(
          source.string() +
          ": the templates are over 256 MiB; list large files under links");
    }
    VOLERY_ASSIGN_OR_RETURN(const std::string bytes,
                            ReadBinaryFile(source, kMaxBytes - bytes_));
    bytes_ += bytes.size();
    absl::StatusOr<Template> text = Template::ParseFile(bytes, problem);
    VOLERY_RETURN_IF_ERROR(InFile(source, text.status()));
    return Add(name, {Kind::kTemplate, source, *std::move(text),
                      fs::status(source, error).permissions()});
  }
  VOLERY_RETURN_IF_ERROR(Add(name, {Kind::kFolder, source}));
  for (fs::directory_iterator entry(source, error), end; entry != end;
       entry.increment(error)) {
    const fs::path inner = name / entry->path().filename();
    // What is linked need not be copied as well.
    if (entries_.contains(inner) && entries_.at(inner).kind == Kind::kLink) {
      continue;
    }
    VOLERY_RETURN_IF_ERROR(AddTemplates(inner, entry->path(), problem));
  }
  if (!error) return absl::OkStatus();
  return absl::InvalidArgumentError(source.string() + ": " + error.message());
}

absl::Status InputFiles::Add(const fs::path& name, Entry entry) {
  const Entry* other = Find(name);
  // Paths are ordered by their parts, so what is beneath a name follows it.
  const auto next = entries_.upper_bound(name);
  if (other == nullptr && entry.kind != Kind::kFolder &&
      next != entries_.end() &&
      next->first.string().starts_with(name.string() + "/")) {
    other = &next->second;
  }
  if (other != nullptr) {
    return absl::InvalidArgumentError(absl::StrCat(
        entry.source.string(), " and ", other->source.string(),
        " would both be at ", name.string(), " in an evaluation's folder"));
  }
  entries_.emplace(name, std::move(entry));
  return absl::OkStatus();
}

const InputFiles::Entry* InputFiles::Find(const fs::path& name) const {
  const fs::path normal = Normal(name);
  fs::path above;
  for (const fs::path& part : normal) {
    above /= part;
    const auto found = entries_.find(above);
    if (found != entries_.end() &&
        (found->second.kind != Kind::kFolder || above == normal)) {
      return &found->second;
    }
  }
  return nullptr;
}

absl::Status InputFiles::WriteTo(const fs::path& folder,
                                 const Filling& filling) const {
  for (const auto& [name, entry] : entries_) {
    const fs::path path = folder / name;
    std::error_code error;
    fs::create_directories(
        entry.kind == Kind::kFolder ? path : path.parent_path(), error);
    if (!error && entry.kind == Kind::kLink) {
      fs::create_symlink(entry.source, path, error);
    }
    if (error) return CannotWrite(path, error.value());
    if (entry.kind != Kind::kTemplate) continue;
    const absl::StatusOr<std::string> bytes = entry.text.Fill(filling);
    if (!bytes.ok()) {
      return absl::OutOfRangeError(
          absl::StrCat(bytes.status().message(), " in ", name.string()));
    }
    VOLERY_RETURN_IF_ERROR(WriteNewFile(path, *bytes, entry.permissions));
  }
  return absl::OkStatus();
}

}  // namespace volery::cli
