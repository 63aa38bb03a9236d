// The limits on what is kept with an evaluation. Attributes that exceed them
// are cut or left out, since refusing them would lose the value.

#ifndef VOLERY_SERVER_SESSION_NOTES_H_
#define VOLERY_SERVER_SESSION_NOTES_H_

#include <cstddef>

#include "server/session/records.pb.h"

namespace volery::server {

// Of a worker, a request or an attribute.
inline constexpr size_t kMaxNameBytes = 128;
// Of a failure's reason or an attribute's text.
inline constexpr size_t kMaxTextBytes = 4096;

// Brings the attributes of the entry's notes within the limits of a session
// with this status, and marks the entry if that took anything.
void TrimAttributes(const v1::Session& status, records::Entry& entry);

// Adds to `status` the new names of a trimmed entry, and the notice of a cut.
void NoteAttributes(const records::Entry& entry, v1::Session& status);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_NOTES_H_
