#include "client/cli/files/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/status_macros.h"
#include "google/protobuf/stubs/common.h"

namespace volery::cli {
namespace {

using std::string_view_literals::operator""sv;

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

size_t ValidPrefix(std::string_view text) {
  return google::protobuf::internal::UTF8SpnStructurallyValid(
      {text.data(), text.size()});
}

absl::StatusOr<std::string> ReadBytes(const std::string& path,
                                      size_t max_bytes) {
  absl::Status too_large = absl::InvalidArgumentError(absl::StrCat(
      "the file is larger than the limit of ", max_bytes, " bytes"));
  std::error_code no_size;
  if (std::filesystem::file_size(path, no_size) > max_bytes && !no_size) {
    return too_large;
  }
  const std::unique_ptr<FILE, int (*)(FILE*)> file(
      std::fopen(path.c_str(), "rbe"), std::fclose);
  if (file == nullptr) return absl::InvalidArgumentError(std::strerror(errno));
  std::string bytes;
  std::array<char, 1 << 16> block;
  while (size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
    if (bytes.size() + size > max_bytes) return too_large;
    bytes.append(block.data(), size);
  }
  if (std::ferror(file.get()) != 0) {
    return absl::InvalidArgumentError(std::strerror(errno));
  }
  return bytes;
}

}  // namespace

absl::StatusOr<std::string> DecodeText(std::string bytes, StrayBytes stray) {
  if (bytes.starts_with("PK\x03\x04") ||
      bytes.starts_with("\xD0\xCF\x11\xE0")) {
    return absl::InvalidArgumentError(
        "this is a workbook or an archive, not text; save it as CSV");
  }
  std::string text = std::move(bytes);
  if (const char* encoding = WideEncoding(text)) {
    VOLERY_ASSIGN_OR_RETURN(text, Recode(std::move(text), encoding, "UTF-8"));
  }
  if (text.find('\0') != std::string::npos) {
    return absl::InvalidArgumentError("the file is binary, not text");
  }
  size_t start = 0;
  while (text.compare(start, kUtf8Mark.size(), kUtf8Mark) == 0) {
    start += kUtf8Mark.size();
  }
  text.erase(0, start);
  if (text.ends_with('\x1A')) text.pop_back();  // The end-of-file mark of DOS.
  UnifyLineEnds(text);
  if (stray == StrayBytes::kRefuse) VOLERY_RETURN_IF_ERROR(CheckUtf8(text));
  return text;
}

absl::StatusOr<std::string> ReadBinaryFile(const std::string& path,
                                           size_t max_bytes) {
  absl::StatusOr<std::string> bytes = ReadBytes(path, max_bytes);
  if (!bytes.ok()) return InFile(path, bytes.status());
  return bytes;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path,
                                         size_t max_bytes, StrayBytes stray) {
  VOLERY_ASSIGN_OR_RETURN(std::string bytes, ReadBinaryFile(path, max_bytes));
  absl::StatusOr<std::string> text = DecodeText(std::move(bytes), stray);
  if (!text.ok()) return InFile(path, text.status());
  return text;
}

absl::Status InFile(const std::string& path, const absl::Status& status) {
  if (status.ok()) return status;
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", status.message()));
}

absl::Status CheckUtf8(std::string_view text, int line) {
  const size_t valid = ValidPrefix(text);
  if (valid == text.size()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "line %d: the byte 0x%02X is not UTF-8, so the file has a legacy "
      "encoding such as Windows-1252; save it as UTF-8",
      line + std::ranges::count(text.substr(0, valid), '\n'),
      static_cast<unsigned char>(text[valid])));
}

std::string StrayBytesAsLatin1(std::string_view text) {
  std::string valid;
  while (true) {
    const size_t size = ValidPrefix(text);
    valid += text.substr(0, size);
    if (size == text.size()) return valid;
    const unsigned char byte = text[size];
    valid += static_cast<char>(0xC0 | byte >> 6);
    valid += static_cast<char>(0x80 | (byte & 0x3F));
    text.remove_prefix(size + 1);
  }
}

const char* WideEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  // Without a mark, ASCII characters show as zeros in every other byte.
  const size_t sample = std::min<size_t>(bytes.size(), 1024);
  std::array<size_t, 2> zeros = {};
  for (size_t i = 0; i < sample; ++i) zeros[i % 2] += bytes[i] == '\0';
  if (zeros[1] > sample / 4 && zeros[0] <= sample / 16) return "UTF-16LE";
  if (zeros[0] > sample / 4 && zeros[1] <= sample / 16) return "UTF-16BE";
  return nullptr;
}

absl::StatusOr<std::string> Recode(std::string bytes, const char* from,
                                   const char* to) {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return absl::InvalidArgumentError(absl::StrCat(
        "this system cannot decode ", from, "; save the file as UTF-8"));
  }
  std::string text;
  std::array<char, 1 << 16> block;
  char* in = bytes.data();
  size_t in_left = bytes.size();
  for (bool more = true; more;) {
    char* out = block.data();
    size_t out_left = block.size();
    more = iconv(converter, &in, &in_left, &out, &out_left) == SIZE_MAX &&
           errno == E2BIG;
    text.append(block.data(), out);
  }
  iconv_close(converter);
  if (in_left == 0) return text;
  return absl::InvalidArgumentError(absl::StrCat(
      "the file starts as ", from, ", but is damaged or cut off at byte ",
      bytes.size() - in_left));
}

void UnifyLineEnds(std::string& text) {
  if (text.find('\r') == std::string::npos) return;
  size_t size = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[size++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(size);
}

}  // namespace volery::cli
