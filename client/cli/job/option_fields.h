// The fields of volery.v1.Options as flags and keys. The proto is the only list
// of them: their names, types and help all come from its descriptors.

#ifndef VOLERY_CLIENT_CLI_JOB_OPTION_FIELDS_H_
#define VOLERY_CLIENT_CLI_JOB_OPTION_FIELDS_H_

#include <vector>

#include "absl/status/status.h"
#include "client/cli/flag.h"
#include "client/cli/job/value.h"
#include "volery/v1/options.pb.h"

namespace volery::cli {

struct OptionField {
  Flag flag;
  // Of Options or of HybridOptions, whose flags begin with "hybrid-".
  const google::protobuf::FieldDescriptor* field;

  bool is_hybrid() const;
  absl::Status Set(const Value& value, v1::Options& options) const;
};

const std::vector<OptionField>& OptionFields();

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_JOB_OPTION_FIELDS_H_
