#include "server/session/notes.h"

#include <algorithm>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr int kMaxAttributes = 64;
constexpr int kMaxAttributeNames = 256;

using Names = absl::flat_hash_set<std::string>;

// A map's own order differs from one process to the next.
std::vector<std::string> SortedNames(const v1::Evaluation& note) {
  std::vector<std::string> names;
  for (const auto& [name, value] : note.attributes()) names.push_back(name);
  std::ranges::sort(names);
  return names;
}

// Returns whether the note lost anything.
bool Trim(Names& in_use, v1::Evaluation& note) {
  bool trimmed = false;
  int kept = 0;
  for (const std::string& name : SortedNames(note)) {
    v1::Attribute& attribute = note.mutable_attributes()->at(name);
    if (name.empty() || name.size() > kMaxNameBytes || kept == kMaxAttributes ||
        attribute.value_case() == v1::Attribute::VALUE_NOT_SET ||
        (in_use.size() >= kMaxAttributeNames && !in_use.contains(name))) {
      note.mutable_attributes()->erase(name);
      trimmed = true;
      continue;
    }
    ++kept;
    in_use.insert(name);
    if (attribute.text().size() > kMaxTextBytes) {
      attribute.set_text(Shorten(attribute.text(), kMaxTextBytes));
      trimmed = true;
    }
  }
  return trimmed;
}

}  // namespace

void TrimAttributes(const v1::Session& status, records::Entry& entry) {
  if (entry.notes().empty()) return;
  Names in_use(status.attribute_names().begin(),
               status.attribute_names().end());
  for (v1::Evaluation& note : *entry.mutable_notes()) {
    if (Trim(in_use, note)) entry.set_trimmed(true);
  }
}

void NoteAttributes(const records::Entry& entry, v1::Session& status) {
  if (entry.notes().empty()) return;
  Names in_use(status.attribute_names().begin(),
               status.attribute_names().end());
  for (const v1::Evaluation& note : entry.notes()) {
    for (const std::string& name : SortedNames(note)) {
      if (in_use.insert(name).second) status.add_attribute_names(name);
    }
  }
  if (!entry.trimmed()) return;
  const std::string notice = absl::StrCat(
      "Some attributes were cut or left out. An evaluation keeps ",
      kMaxAttributes, " with a value, a name of 1 to ", kMaxNameBytes,
      " bytes and up to ", kMaxTextBytes, " bytes of text; a session keeps ",
      kMaxAttributeNames, " names.");
  if (std::ranges::count(status.notices(), notice) == 0) {
    status.add_notices(notice);
  }
}

}  // namespace volery::server
