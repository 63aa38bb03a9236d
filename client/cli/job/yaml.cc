#include "client/cli/job/yaml.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <stdexcept>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

constexpr size_t kMaxDepth = 16;
constexpr size_t kMaxBytes = size_t{64} << 20;

// Its message names the line.
class StrayByte : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Builds the tree from the parser's events, so that the limits apply while it
// grows. Errors are thrown, which is the only way to stop the parser.
class Builder : public YAML::EventHandler {
 public:
  Value TakeRoot() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark&) override {}
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    Open(mark, Value::Kind::kNull, anchor);
    Close();
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag,
                YAML::anchor_t anchor, const std::string& text) override {
    Value& value = Open(mark, Value::Kind::kScalar, anchor);
    if (const absl::Status valid = CheckUtf8(text, value.line); !valid.ok()) {
      throw StrayByte(std::string(valid.message()));
    }
    value.text = text;
    value.quoted = tag == "!" || tag == "tag:yaml.org,2002:str";
    Close();
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    mark_ = mark;
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) Fail("an alias contains itself");
    Charge(found->second, open_.size());
    Attach(found->second);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string&,
                       YAML::anchor_t anchor,
                       YAML::EmitterStyle::value) override {
    Open(mark, Value::Kind::kList, anchor);
  }
  void OnSequenceEnd() override { Close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string&,
                  YAML::anchor_t anchor, YAML::EmitterStyle::value) override {
    Open(mark, Value::Kind::kMap, anchor);
  }
  void OnMapEnd() override { Close(); }

 private:
  struct Frame {
    Value value;
    YAML::anchor_t anchor = YAML::NullAnchor;
    std::optional<Value> key;  // Of the entry whose value comes next.
    std::set<std::string> keys;
    std::vector<Value> merged;
  };

  [[noreturn]] void Fail(const std::string& message) const {
    throw YAML::Exception(mark_, message);
  }

  // Counts the memory and depth of `value` against the limits.
  void Charge(const Value& value, size_t depth) {
    bytes_ += sizeof(Value) + value.key.size() + value.text.size();
    if (bytes_ > kMaxBytes) Fail("there are too many values, counting aliases");
    if (depth > kMaxDepth) Fail("values are nested too deeply");
    for (const Value& item : value.items) Charge(item, depth + 1);
  }

  Value& Open(const YAML::Mark& mark, Value::Kind kind, YAML::anchor_t anchor) {
    mark_ = mark;
    Value value = {.kind = kind, .line = mark.line + 1};
    if (!open_.empty()) {
      const Frame& parent = open_.back();
      value.key = parent.key ? parent.key->text : parent.value.key;
    }
    Charge(value, open_.size());
    open_.push_back({.value = std::move(value), .anchor = anchor});
    return open_.back().value;
  }

  void Close() {
    Frame frame = std::move(open_.back());
    open_.pop_back();
    for (Value& entry : frame.merged) {
      if (frame.keys.insert(entry.key).second) {
        frame.value.items.push_back(std::move(entry));
      }
    }
    if (frame.anchor != YAML::NullAnchor) {
      Charge(frame.value, open_.size());
      anchors_[frame.anchor] = frame.value;
    }
    Attach(std::move(frame.value));
  }

  void Attach(Value value) {
    if (open_.empty()) {
      root_ = std::move(value);
      return;
    }
    Frame& parent = open_.back();
    if (parent.value.kind == Value::Kind::kList) {
      parent.value.items.push_back(std::move(value));
    } else if (!parent.key) {
      if (value.kind != Value::Kind::kScalar) Fail("a key must be plain text");
      if (!parent.keys.insert(value.text).second) {
        Fail("the key \"" + value.text + "\" is given twice");
      }
      parent.key = std::move(value);
    } else {
      value.key = parent.key->text;
      value.line = parent.key->line;
      parent.key.reset();
      if (value.key == "<<" && value.kind == Value::Kind::kMap) {
        parent.merged = std::move(value.items);
      } else {
        parent.value.items.push_back(std::move(value));
      }
    }
  }

  Value root_ = {.line = 1};
  std::vector<Frame> open_;
  std::map<YAML::anchor_t, Value> anchors_;
  YAML::Mark mark_;
  size_t bytes_ = 0;
};

// The parser reads ahead to the end of an open bracket before it reports
// anything, which for a file of brackets takes a gigabyte. No real file has
// this many open at once, even counting those in strings.
bool HasRunawayBrackets(const std::string& text) {
  int open = 0;
  return std::ranges::any_of(text, [&](char letter) {
    open += (letter == '[' || letter == '{') - (letter == ']' || letter == '}');
    return open > 1000;
  });
}

// JSON escapes a character past U+FFFF as two surrogates; YAML has \U for it.
std::string JoinSurrogates(const std::string& text) {
  if (!text.starts_with('{')) return text;
  const auto half = [&](size_t at, uint32_t first) -> std::optional<uint32_t> {
    uint32_t code = 0;
    if (at + 6 > text.size() || text.compare(at, 2, "\\u") != 0 ||
        !absl::SimpleHexAtoi(text.substr(at + 2, 4), &code) ||
        code - first >= 0x400) {
      return std::nullopt;
    }
    return code - first;
  };
  std::string joined;
  for (size_t at = 0; at < text.size();) {
    const std::optional<uint32_t> high = half(at, 0xD800);
    if (const auto low = high ? half(at + 6, 0xDC00) : std::nullopt) {
      absl::StrAppend(
          &joined, "\\U",
          absl::Hex(0x10000 + (*high << 10) + *low, absl::kZeroPad8));
      at += 12;
    } else {
      const size_t length = text[at] == '\\' ? 2 : 1;
      joined.append(text, at, length);
      at += length;
    }
  }
  return joined;
}

// The parser's messages name what it missed, seldom the slip behind it. That is
// taken to be the last one up to the line at which it gave up.
std::string LikelyCause(const std::string& text, const YAML::Exception& error) {
  if (error.msg.starts_with("unknown escape")) {
    return " (put single quotes around a pattern or a path)";
  }
  constexpr std::pair<const char*, const char*> kSlips[] = {
      {"```", "remove the ``` fence"},
      {"\u00a0", "replace the no-break space with a plain one"},
      {"\u201c", "replace the curly quotes with plain ones"},
      {" //", "JSON has no comments; in YAML they start with #"},
      {"\n//", "JSON has no comments; in YAML they start with #"},
      {"\n\t", "YAML is indented with spaces, not tabs"},
      {"={", "put quotes around an argument that has a placeholder"},
  };
  std::string cause;
  int number = 0;
  for (const auto line : absl::StrSplit(text, '\n')) {
    if (number++ > error.mark.line) break;
    const std::string from_start = absl::StrCat("\n", line);
    const auto slip = std::ranges::find_if(kSlips, [&](const auto& candidate) {
      return from_start.find(candidate.first) != std::string::npos;
    });
    if (slip != std::end(kSlips)) {
      cause = absl::StrCat(" (see line ", number, ": ", slip->second, ")");
    }
  }
  return cause;
}

// A legacy encoding's quotes and spaces are a likely cause of bad syntax.
absl::Status CheckBeforeComments(const std::string& text) {
  int number = 0;
  for (const auto line : absl::StrSplit(text, '\n')) {
    VOLERY_RETURN_IF_ERROR(CheckUtf8(
        {line.data(), std::min(line.find('#'), line.size())}, ++number));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Value> ParseYaml(const std::string& text) {
  if (HasRunawayBrackets(text)) {
    return absl::InvalidArgumentError("values are nested too deeply");
  }
  try {
    std::istringstream stream(JoinSurrogates(text));
    YAML::Parser parser(stream);
    Builder builder;
    parser.HandleNextDocument(builder);
    Value root = builder.TakeRoot();
    Builder rest;
    parser.HandleNextDocument(rest);
    if (const Value extra = rest.TakeRoot(); extra.kind != Value::Kind::kNull) {
      return extra.Error("a second document begins, but only one is allowed");
    }
    return root;
  } catch (const StrayByte& error) {
    return absl::InvalidArgumentError(error.what());
  } catch (const YAML::Exception& error) {
    VOLERY_RETURN_IF_ERROR(CheckBeforeComments(text));
    const bool is_syntax =
        dynamic_cast<const YAML::ParserException*>(&error) != nullptr;
    return absl::InvalidArgumentError(
        absl::StrCat("line ", error.mark.line + 1, ": ", error.msg,
                     is_syntax ? LikelyCause(text, error) : ""));
  }
}

}  // namespace volery::cli
