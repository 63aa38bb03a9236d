#include "client/cli/files/svg_plot.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace volery::cli {
namespace {

constexpr int kWidth = 800;
constexpr int kHeight = 480;
constexpr double kLeft = 96;
constexpr double kRight = 768;
constexpr double kTop = 76;
constexpr double kBottom = 420;
constexpr char kBestColor[] = "#0f62c9";
constexpr char kMeanColor[] = "#d9822b";
constexpr double kMax = std::numeric_limits<double>::max();

// Maps values to pixels, and picks round values to label.
class Axis {
 public:
  struct Tick {
    double pixel;
    std::string label;
  };

  // `least_step` keeps the ticks of counts and of decades whole.
  Axis(const std::string& name, const std::vector<double>& values, bool log,
       double least_step, double from, double to)
      : title_(log ? name + " (log scale)" : name),
        log_(log),
        from_(from),
        to_(to) {
    for (const double value : values) {
      if (!Shows(value)) continue;
      low_ = std::min(low_, Position(value));
      high_ = std::max(high_, Position(value));
    }
    if (low_ > high_) low_ = high_ = 0;
    // Halves, since the difference itself may overflow.
    const double size = std::max(std::abs(low_), std::abs(high_));
    const double flat = size == 0 ? 0.2 : size * (low_ == high_ ? 0.1 : 1e-13);
    const double rough =
        std::max({(high_ / 2 - low_ / 2) / 3.5, flat, least_step, 1e-300});
    const double unit = std::pow(10, std::floor(std::log10(rough)));
    const double ratio = rough / unit;
    step_ = unit * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
    low_ = std::max(std::floor(low_ / step_) * step_, -kMax);
    high_ = std::min(std::ceil(high_ / step_) * step_, kMax);
    if (low_ == high_) high_ += step_;
  }

  const std::string& title() const { return title_; }

  bool Shows(double value) const {
    return std::isfinite(value) && (!log_ || value > 0);
  }

  double Pixel(double value) const { return PixelAt(Position(value)); }

  std::vector<Tick> Ticks() const {
    std::vector<Tick> ticks;
    const double first = std::round(low_ / step_);
    for (int i = 0; first + i <= std::round(high_ / step_); ++i) {
      const double position = (first + i) * step_;
      if (std::isfinite(position)) {
        ticks.push_back({PixelAt(position), Label(position)});
      }
    }
    return ticks;
  }

 private:
  double Position(double value) const {
    return log_ ? std::log10(value) : value;
  }

  double PixelAt(double position) const {
    const double share = (position / 2 - low_ / 2) / (high_ / 2 - low_ / 2);
    return from_ + share * (to_ - from_);
  }

  std::string Label(double position) const {
    if (!log_) return absl::StrFormat("%.14g", position);
    if (std::abs(position) > 3) return absl::StrCat("1e", position);
    return absl::StrCat(std::pow(10, position));
  }

  std::string title_;
  bool log_;
  double from_;
  double to_;
  double low_ = kMax;
  double high_ = -kMax;
  double step_ = 1;
};

std::string Text(double x, double y, absl::string_view attributes,
                 absl::string_view text) {
  std::string escaped =
      absl::StrReplaceAll(text, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
  // XML has no way to write control characters.
  std::ranges::replace_if(
      escaped, [](unsigned char c) { return c < ' '; }, ' ');
  return absl::StrFormat("<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y,
                         attributes, escaped);
}

std::string Stroke(absl::string_view id, absl::string_view path,
                   absl::string_view color, double width) {
  return absl::StrFormat(
      "<path id='%s' d='%s' fill='none' stroke='%s' stroke-width='%g' "
      "stroke-linecap='round' stroke-linejoin='round'/>\n",
      id, path, color, width);
}

std::string Grid(const Axis& x, const Axis& y) {
  std::string lines;
  std::string labels;
  for (const auto& [pixel, label] : x.Ticks()) {
    absl::StrAppendFormat(&lines, "M%.1f %gV%g", pixel, kTop, kBottom);
    labels += Text(pixel, kBottom + 20, "text-anchor='middle'", label);
  }
  for (const auto& [pixel, label] : y.Ticks()) {
    absl::StrAppendFormat(&lines, "M%g %.1fH%g", kLeft, pixel, kRight);
    labels += Text(kLeft - 8, pixel + 4,
                   label.size() > 10 ? "text-anchor='end' font-size='8'"
                                     : "text-anchor='end'",
                   label);
  }
  return Stroke("grid", lines, "#e3e7ec", 1) + labels;
}

std::string Curve(const Axis& x, const Axis& y, const std::vector<double>& xs,
                  const std::vector<double>& ys) {
  std::string path;
  for (size_t i = 0; i < xs.size(); ++i) {
    if (!y.Shows(ys[i])) continue;
    const bool starts = i == 0 || !y.Shows(ys[i - 1]);
    // "h0" draws a dot, in case the value has gaps on both sides.
    absl::StrAppendFormat(&path, "%s%.1f %.1f%s", starts ? "M" : "L",
                          x.Pixel(xs[i]), y.Pixel(ys[i]), starts ? "h0" : "");
  }
  return path;
}

std::string Legend(double x, const std::string& name, const char* color) {
  return Stroke(name + "-key", absl::StrFormat("M%g 56h20", x), color, 3) +
         Text(x + 28, 60, "", name);
}

bool SuitsLogScale(const std::vector<double>& values) {
  double least = kMax;
  double greatest = 0;
  for (const double value : values) {
    if (!std::isfinite(value) || value == 0) continue;
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
  return least > 0 && greatest / least >= 1000;
}

bool IsLog(const std::vector<double>& values, const PlotOptions& options) {
  return options.scale == PlotOptions::Scale::kAuto
             ? SuitsLogScale(values)
             : options.scale == PlotOptions::Scale::kLog;
}

std::string Summary(const v1::ListProgressResponse& progress,
                    const PlotOptions& options) {
  if (progress.optim_values().empty()) return "No iteration has ended";
  const v1::OptimValues& last = *progress.optim_values().rbegin();
  if (std::isnan(last.bestfval())) return "No evaluation gave a value";
  return absl::StrFormat(
      "%s %.8g after %d evaluations",
      options.hypervolume ? "Hypervolume" : "Best value",
      options.hypervolume ? last.hypervolume() : last.bestfval(),
      last.funccount());
}

// A whole picture, with `marks` drawn over the grid of two axes.
std::string Picture(const std::string& title, const std::string& summary,
                    const Axis& x, const Axis& y, const std::string& marks) {
  return absl::StrCat(
      absl::StrFormat(
          "<svg xmlns='http://www.w3.org/2000/svg' width='%1$d' height='%2$d' "
          "viewBox='0 0 %1$d %2$d' font-family='sans-serif' font-size='13' "
          "fill='#4a5563'>\n<rect width='%1$d' height='%2$d' fill='white'/>\n",
          kWidth, kHeight),
      Text(kLeft, 36, "font-size='18' font-weight='bold' fill='#17202b'",
           title),
      Text(kLeft, 60, "", summary), Grid(x, y),
      Text((kLeft + kRight) / 2, kBottom + 44, "text-anchor='middle'",
           x.title()),
      Text(-(kTop + kBottom) / 2, 20,
           "text-anchor='middle' transform='rotate(-90)'", y.title()),
      marks, "</svg>\n");
}

// An axis for values of an objective.
Axis ValueAxis(const std::string& name, const std::vector<double>& values,
               const PlotOptions& options, double from, double to) {
  const bool log = IsLog(values, options);
  return {name, values, log, /*least_step=*/log ? 1.0 : 0.0, from, to};
}

}  // namespace

std::string ProgressSvg(const v1::ListProgressResponse& progress,
                        const PlotOptions& options) {
  std::vector<double> counts;
  std::vector<double> best;
  std::vector<double> mean;
  for (const v1::OptimValues& values : progress.optim_values()) {
    counts.push_back(options.by_evaluations ? values.funccount()
                                            : values.iteration());
    best.push_back(options.hypervolume ? values.hypervolume()
                                       : values.bestfval());
    if (!options.hypervolume) mean.push_back(values.meanfval());
  }
  std::vector<double> both = best;
  both.insert(both.end(), mean.begin(), mean.end());
  const Axis x(options.by_evaluations ? "Evaluations" : "Iteration", counts,
               /*log=*/false, /*least_step=*/1, kLeft, kRight);
  const Axis y = ValueAxis(options.hypervolume ? "Hypervolume" : "Value", both,
                           options, kBottom, kTop);
  std::string marks =
      Stroke("best", Curve(x, y, counts, best), kBestColor, 2.5);
  if (!options.hypervolume) {
    marks =
        absl::StrCat(Stroke("mean", Curve(x, y, counts, mean), kMeanColor, 1.5),
                     marks, Legend(kRight - 140, "best", kBestColor),
                     Legend(kRight - 64, "mean", kMeanColor));
  }
  return Picture(options.title, Summary(progress, options), x, y, marks);
}

std::string FrontSvg(const FrontAxis& across, const FrontAxis& up,
                     const PlotOptions& options) {
  const Axis x = ValueAxis(across.name, across.values, options, kLeft, kRight);
  const Axis y = ValueAxis(up.name, up.values, options, kBottom, kTop);
  // One dot a pixel keeps the file small, however large the front.
  std::set<std::string> dots;
  const size_t count = across.values.size();
  for (size_t i = 0; i < count; ++i) {
    if (!x.Shows(across.values[i]) || !y.Shows(up.values[i])) continue;
    dots.insert(absl::StrFormat("M%.0f %.0fh0", x.Pixel(across.values[i]),
                                y.Pixel(up.values[i])));
  }
  return Picture(options.title,
                 absl::StrCat("Pareto front of ", count,
                              count == 1 ? " point" : " points"),
                 x, y, Stroke("front", absl::StrJoin(dots, ""), kBestColor, 6));
}

}  // namespace volery::cli
