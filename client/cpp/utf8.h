// Protocol Buffers refuses a whole message for one string that is not UTF-8.

#ifndef VOLERY_CLIENT_CPP_UTF8_H_
#define VOLERY_CLIENT_CPP_UTF8_H_

#include <string>
#include <string_view>

namespace volery::internal {

// `text` with a question mark for each byte that is not valid UTF-8.
std::string ToValidUtf8(std::string_view text);

}  // namespace volery::internal

#endif  // VOLERY_CLIENT_CPP_UTF8_H_
