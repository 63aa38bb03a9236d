#include "core/methods/model/kernel.h"

#include <numbers>

#include "core/support/portable_math.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/methods/model/kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace volery::core::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, kLanes>;
using Pack = hn::Vec<Tag>;

// exp(-x) for x from 0 up, within 1e-11 of itself or below 1e-300.
HWY_INLINE Pack ExpOfMinus(Pack x) {
  const Tag tag;
  // Adding this leaves the nearest whole number in the lowest bits.
  const Pack rounder = hn::Set(tag, 0x1.8p52);
  x = hn::Min(x, hn::Set(tag, 700));
  const Pack shifted = rounder - x * hn::Set(tag, std::numbers::log2e);
  const Pack rest = (rounder - shifted) * hn::Set(tag, std::numbers::ln2) - x;
  Pack sum = hn::Zero(tag);
  for (size_t k = 4; k < kExpSeries.size(); ++k) {
    sum = sum * rest + hn::Set(tag, kExpSeries[k]);
  }
  const hn::RebindToUnsigned<Tag> bits;
  return hn::BitCast(tag, hn::BitCast(bits, sum) +
                              hn::ShiftLeft<52>(hn::BitCast(bits, shifted)));
}

void CorrelateLanes(const Metric& metric, std::span<const double> points,
                    std::span<const Lanes> block, std::span<Lanes> correlations,
                    std::span<Lanes> slopes) {
  const Tag tag;
  const Pack one = hn::Set(tag, 1);
  const size_t width = block.size();
  for (size_t row = 0; row < correlations.size(); ++row) {
    for (size_t lane = 0; lane < kLanes; lane += hn::Lanes(tag)) {
      Pack square = hn::Zero(tag);
      for (size_t i = 0; i < width; ++i) {
        const Pack gap = hn::LoadU(tag, &block[i][lane]) -
                         hn::Set(tag, points[row * width + i]);
        const Pack part =
            metric.categorical[i] != 0 ? hn::Min(gap * gap, one) : gap * gap;
        square = square + part * hn::Set(tag, metric.weights[i]);
      }
      const Pack distance = hn::Sqrt(square);
      const Pack decay = ExpOfMinus(distance);
      const Pack near = one + distance;
      hn::StoreU((near + square * hn::Set(tag, 1.0 / 3)) * decay, tag,
                 &correlations[row][lane]);
      if (slopes.empty()) continue;
      hn::StoreU(near * decay * hn::Set(tag, -1.0 / 6), tag,
                 &slopes[row][lane]);
    }
  }
}

void SolveLanes(const double* lower, size_t stride, std::span<Lanes> column) {
  const Tag tag;
  for (size_t row = 0; row < column.size(); ++row) {
    const double* entries = lower + row * stride;
    for (size_t lane = 0; lane < kLanes; lane += hn::Lanes(tag)) {
      const auto term = [&](size_t k) HWY_ATTR {
        return hn::Set(tag, entries[k]) * hn::LoadU(tag, &column[k][lane]);
      };
      // Four terms at a time, so that one addition need not wait for another.
      Pack rest = hn::LoadU(tag, &column[row][lane]);
      size_t k = 0;
      for (; k + 4 <= row; k += 4) {
        rest = rest - ((term(k) + term(k + 1)) + (term(k + 2) + term(k + 3)));
      }
      for (; k < row; ++k) rest = rest - term(k);
      hn::StoreU(rest * hn::Set(tag, 1 / entries[row]), tag,
                 &column[row][lane]);
    }
  }
}

}  // namespace volery::core::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace volery::core {

HWY_EXPORT(CorrelateLanes);
HWY_EXPORT(SolveLanes);

void Correlate(const Metric& metric, std::span<const double> points,
               std::span<const Lanes> block, std::span<Lanes> correlations,
               std::span<Lanes> slopes) {
  HWY_DYNAMIC_DISPATCH(CorrelateLanes)
  (metric, points, block, correlations, slopes);
}

void SolveLower(const double* lower, size_t stride, std::span<Lanes> column) {
  HWY_DYNAMIC_DISPATCH(SolveLanes)(lower, stride, column);
}

}  // namespace volery::core
#endif
