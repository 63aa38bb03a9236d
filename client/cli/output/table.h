// Lays out labelled lines and columns of text.

#ifndef VOLERY_CLIENT_CLI_OUTPUT_TABLE_H_
#define VOLERY_CLIENT_CLI_OUTPUT_TABLE_H_

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"

namespace volery::cli {

// A label and its text, whose later lines are indented to match.
std::string Line(const std::string& label, const absl::AlphaNum& text);

using Row = std::vector<std::string>;

// Each column is as wide as its widest cell. No line feed follows the last row.
std::string Table(const std::vector<Row>& rows);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_OUTPUT_TABLE_H_
