// Draws the progress curve and the Pareto front.

#ifndef VOLERY_CLIENT_CLI_FILES_SVG_PLOT_H_
#define VOLERY_CLIENT_CLI_FILES_SVG_PLOT_H_

#include <string>
#include <vector>

#include "volery/v1/service.pb.h"

namespace volery::cli {

struct PlotOptions {
  enum class Scale { kAuto, kLinear, kLog };

  std::string title;
  // kAuto is logarithmic if no value is negative and they span three decades.
  Scale scale = Scale::kAuto;
  // Plot against evaluations instead of iterations.
  bool by_evaluations = false;
  // Plot the hypervolume instead of the best and mean values.
  bool hypervolume = false;
};

// A standalone SVG of the best and mean values. A value that the scale cannot
// show leaves a gap. Ask ListProgress for a `thin` page.
std::string ProgressSvg(const v1::ListProgressResponse& progress,
                        const PlotOptions& options);

// One objective of a front: its name, and its value at each point.
struct FrontAxis {
  std::string name;
  std::vector<double> values;
};

// A standalone SVG with a dot for each point that the scale can show.
std::string FrontSvg(const FrontAxis& across, const FrontAxis& up,
                     const PlotOptions& options);

}  // namespace volery::cli

#endif  // VOLERY_CLIENT_CLI_FILES_SVG_PLOT_H_
