// Messages for the tests of reading and writing files.

#ifndef VOLERY_TESTS_FORMATS_MESSAGES_H_
#define VOLERY_TESTS_FORMATS_MESSAGES_H_

#include <algorithm>
#include <string>
#include <vector>

#include "google/protobuf/text_format.h"
#include "gtest/gtest.h"
#include "proto/format/export.h"

namespace volery {

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message));
  return message;
}

inline v1::Problem Reals(int nvars) {
  v1::Problem problem;
  problem.set_nvars(nvars);
  return problem;
}

inline v1::Problem Mixed() {
  return FromText<v1::Problem>(R"pb(
    variables {
      name: "rate"
      real {}
    }
    variables {
      name: "depth"
      integer { upper: 1000000000 }
    }
    variables {
      name: "kernel"
      categorical {
        choices { text: "rbf" }
        choices { text: "=1+1" }
        choices { integer: -3 }
        choices { real: 2 }
        choices { boolean: true }
        choices { literal: "(64, 32)" }
      }
    }
    variables { binary {} })pb");
}

// The export of `rows`, fetched two to a page. Any front is the row with id 1.
inline std::string Exported(const v1::Problem& problem,
                            const std::vector<v1::Evaluation>& rows,
                            format::ExportFormat as, v1::Session session = {}) {
  *session.mutable_problem() = problem;
  const auto list = [&](const v1::ListEvaluationsRequest& request) {
    const size_t first = std::stoul("0" + request.page_token());
    const size_t end = std::min(first + 2, rows.size());
    v1::ListEvaluationsResponse page;
    for (size_t i = first; i < end; ++i) *page.add_evaluations() = rows[i];
    if (end < rows.size()) page.set_next_page_token(std::to_string(end));
    return page;
  };
  const auto front = [](const v1::ListFrontRequest&) {
    return FromText<v1::ListFrontResponse>("evaluations { id: 1 }");
  };
  std::string text;
  const auto write = [&](std::string_view piece) {
    text += piece;
    return absl::OkStatus();
  };
  EXPECT_EQ(format::ExportEvaluations(session, as, list, front, write),
            absl::OkStatus());
  return text;
}

}  // namespace volery

#endif  // VOLERY_TESTS_FORMATS_MESSAGES_H_
