#include "core/methods/swarm/kernels.h"

#include <numbers>

#include "core/support/portable_math.h"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/methods/swarm/kernels.cc"
#include "hwy/foreach_target.h"  // Must come before highway.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace volery::core {
namespace HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

#define VOLERY_INLINE_LAMBDA __attribute__((always_inline)) HWY_ATTR

// Calls step(d, i) for vectors that cover [i, size) exactly. The tail goes in
// ever narrower vectors: a masked store would stall the next row's first load.
template <size_t kLanes = 8, class Step>
HWY_INLINE void ForEachVector(size_t size, const Step& step, size_t i = 0) {
  const hn::CappedTag<double, kLanes> d;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) step(d, i);
  if constexpr (hn::MaxLanes(d) > 1) {
    if (i < size) ForEachVector<hn::MaxLanes(d) / 2>(size, step, i);
  }
}

template <class D>
HWY_INLINE hn::Vec<D> LoadDraws(D d, const int32_t* draws) {
  return hn::PromoteTo(d, hn::LoadU(hn::Rebind<int32_t, D>(), draws));
}

// weight u (target - x), with a weight that includes kDrawScale.
template <class D, class V>
HWY_INLINE V Attraction(D d, double weight, const int32_t* draws,
                        const double* target, V x) {
  return hn::Mul(hn::Mul(hn::Set(d, weight), LoadDraws(d, draws)),
                 hn::Sub(hn::LoadU(d, target), x));
}

// NaN becomes `lower`.
template <class V>
HWY_INLINE V Limit(V value, V lower, V upper) {
  return hn::Min(hn::Max(value, lower), upper);
}

template <class D, class V>
HWY_INLINE V LimitSpeed(D d, V v, const double* speed) {
  const V most = hn::LoadU(d, speed);
  return Limit(v, hn::Neg(most), most);
}

template <class D, class V>
HWY_INLINE void StoreMove(D d, V x, V v, V lower, V upper, const Row& row,
                          size_t i) {
  const V moved = hn::Add(x, v);
  const V kept = Limit(moved, lower, upper);
  hn::StoreU(kept, d, row.x + i);
  hn::StoreU(hn::IfThenElseZero(hn::Eq(kept, moved), v), d, row.v + i);
}

template <class D, class V>
HWY_INLINE void StoreMove(D d, V x, V v, const Limits& limits, const Row& row,
                          size_t i) {
  if (limits.speed != nullptr) v = LimitSpeed(d, v, limits.speed + i);
  StoreMove(d, x, v, hn::LoadU(d, limits.lower + i),
            hn::LoadU(d, limits.upper + i), row, i);
}

// Limits that are the same in every column and leave the speed free, and so
// need not be read from memory.
struct Cube {
  double lower;
  double upper;
};

template <class D, class V>
HWY_INLINE void StoreMove(D d, V x, V v, const Cube& cube, const Row& row,
                          size_t i) {
  StoreMove(d, x, v, hn::Set(d, cube.lower), hn::Set(d, cube.upper), row, i);
}

template <class D, class V, size_t kSize>
HWY_INLINE V Polynomial(D d, const std::array<double, kSize>& terms, V x) {
  V sum = hn::Zero(d);
  for (const double term : terms) {
    sum = hn::Add(hn::Mul(sum, x), hn::Set(d, term));
  }
  return sum;
}

// exp(x) as exp(x / 64)^64. Beyond +-32 no draw can tell the difference.
template <class D, class V>
HWY_INLINE V SaturatingExp(D d, V x) {
  const V small = hn::Mul(Limit(x, hn::Set(d, -32.0), hn::Set(d, 32.0)),
                          hn::Set(d, 1.0 / 64));
  V power = Polynomial(d, kExpSeries, small);
  for (int i = 0; i < 6; ++i) power = hn::Mul(power, power);
  return power;
}

// -ln(u) for u in [2^-32, 1): doubles u until it is at least 1/2.
template <class D, class V>
HWY_INLINE V NegativeLog(D d, V u) {
  V twos = hn::Zero(d);
  for (int shift = 16; shift > 0; shift /= 2) {
    const double factor = 1 << shift;
    const auto is_small = hn::Lt(u, hn::Set(d, 1 / factor));
    u = hn::IfThenElse(is_small, hn::Mul(u, hn::Set(d, factor)), u);
    twos = hn::Add(twos, hn::IfThenElseZero(is_small, hn::Set(d, 1.0 * shift)));
  }
  const V one = hn::Set(d, 1.0);
  const V s = hn::Div(hn::Sub(one, u), hn::Add(one, u));
  return hn::Add(
      hn::Mul(twos, hn::Set(d, std::numbers::ln2)),
      hn::Mul(hn::Add(s, s), Polynomial(d, kAtanhSeries, hn::Mul(s, s))));
}

// cos(pi u) for u in [0, 1], as the sine of pi (1/2 - u).
template <class D, class V>
HWY_INLINE V CosPi(D d, V u) {
  static constexpr auto kSineSeries = [] {
    std::array<double, 9> terms = {};
    double term = 1;
    for (int k = 1; k <= 9; ++k) {
      terms[9 - k] = term;
      term /= -2 * k * (2 * k + 1);
    }
    return terms;
  }();
  const V angle =
      hn::Mul(hn::Sub(hn::Set(d, 0.5), u), hn::Set(d, std::numbers::pi));
  return hn::Mul(angle, Polynomial(d, kSineSeries, hn::Mul(angle, angle)));
}

// Uniform in (0, 1).
template <class D>
HWY_INLINE hn::Vec<D> LoadOpenUniform(D d, const int32_t* draws) {
  return hn::Mul(hn::Add(LoadDraws(d, draws), hn::Set(d, 0.5)),
                 hn::Set(d, kDrawScale));
}

void Generate(GeneratorState& state, size_t steps, int32_t* draws) {
  const hn::CappedTag<uint32_t, kGeneratorLanes> d;
  const hn::RebindToSigned<decltype(d)> signed_d;
  for (size_t lane = 0; lane < kGeneratorLanes; lane += hn::Lanes(d)) {
    auto s0 = hn::LoadU(d, &state[0][lane]);
    auto s1 = hn::LoadU(d, &state[1][lane]);
    auto s2 = hn::LoadU(d, &state[2][lane]);
    auto s3 = hn::LoadU(d, &state[3][lane]);
#pragma GCC unroll 2
    for (size_t step = 0; step < steps; ++step) {
      hn::StoreU(hn::BitCast(signed_d, hn::ShiftRight<1>(hn::Add(s0, s3))),
                 signed_d, draws + step * kGeneratorLanes + lane);
      const auto shifted = hn::ShiftLeft<9>(s1);
      s2 = hn::Xor(s2, s0);
      s3 = hn::Xor(s3, s1);
      s1 = hn::Xor(s1, s2);
      s0 = hn::Xor(s0, s3);
      s2 = hn::Xor(s2, shifted);
      s3 = hn::RotateRight<21>(s3);
    }
    hn::StoreU(s0, d, &state[0][lane]);
    hn::StoreU(s1, d, &state[1][lane]);
    hn::StoreU(s2, d, &state[2][lane]);
    hn::StoreU(s3, d, &state[3][lane]);
  }
}

void CountLess(std::span<const double> keys, std::span<const double> queries,
               int64_t* counts) {
  ForEachVector(queries.size(), [&](auto d, size_t i) VOLERY_INLINE_LAMBDA {
    const hn::RebindToSigned<decltype(d)> whole;
    const auto query = hn::LoadU(d, queries.data() + i);
    auto count = hn::Zero(whole);
    const auto one = hn::Set(whole, 1);
#pragma GCC unroll 4
    for (const double key : keys) {
      const auto is_less =
          hn::RebindMask(whole, hn::Lt(hn::Set(d, key), query));
      count = hn::IfThenElse(is_less, hn::Add(count, one), count);
    }
    hn::StoreU(count, whole, counts + i);
  });
}

// Asks for memory a few pages on, into the second-level cache. The processor's
// own prefetching stops whenever the generator takes its turn. An address past
// the end of an array is harmless here.
HWY_INLINE void PrefetchAhead(const double* now) {
  constexpr uintptr_t kBytesAhead = 8192;
  __builtin_prefetch(reinterpret_cast<const void*>(
                         reinterpret_cast<uintptr_t>(now) + kBytesAhead),
                     0, 1);
}

// The structs come by value, so that no store can seem to change them.
template <bool kPrefetch, class AnyLimits>
HWY_NOINLINE void FlyWithin(Matrices swarm, std::span<const int32_t> movers,
                            const int32_t* guides, Weights weights,
                            AnyLimits limits, const int32_t* draws) {
  const size_t n = swarm.columns;
  const double inertia = weights.inertia;
  const double self = weights.self * kDrawScale;
  const double social = weights.social * kDrawScale;
  for (const int32_t mover : movers) {
    const size_t first = mover * swarm.stride;
    const Row row = {n, swarm.x + first, swarm.v + first};
    const double* p = swarm.p + first;
    const double* g = swarm.p + *guides++ * swarm.stride;
    ForEachVector(n, [=](auto d, size_t i) VOLERY_INLINE_LAMBDA {
      if constexpr (kPrefetch) {
        PrefetchAhead(row.x + i);
        PrefetchAhead(row.v + i);
        PrefetchAhead(p + i);
      }
      const auto x = hn::LoadU(d, row.x + i);
      auto v = hn::Mul(hn::Set(d, inertia), hn::LoadU(d, row.v + i));
      v = hn::Add(v, Attraction(d, self, draws + i, p + i, x));
      v = hn::Add(v, Attraction(d, social, draws + n + i, g + i, x));
      StoreMove(d, x, v, limits, row, i);
    });
    draws += 2 * n;
  }
}

void Fly(const Matrices& swarm, std::span<const int32_t> movers,
         const int32_t* guides, const Weights& weights, const Limits& limits,
         const int32_t* draws) {
  const auto fly = [&](auto within) VOLERY_INLINE_LAMBDA {
    if (swarm.is_large) {
      FlyWithin<true>(swarm, movers, guides, weights, within, draws);
    } else {
      FlyWithin<false>(swarm, movers, guides, weights, within, draws);
    }
  };
  if (limits.is_uniform && limits.speed == nullptr) {
    fly(Cube{*limits.lower, *limits.upper});
  } else {
    fly(limits);
  }
}

void Pull(Row row, double inertia, double weight, const double* target,
          const int32_t* draws) {
  ForEachVector(row.size, [=](auto d, size_t i) VOLERY_INLINE_LAMBDA {
    const auto kept = hn::Mul(hn::Set(d, inertia), hn::LoadU(d, row.v + i));
    const auto pull = Attraction(d, weight * kDrawScale, draws + i, target + i,
                                 hn::LoadU(d, row.x + i));
    hn::StoreU(hn::Add(kept, pull), d, row.v + i);
  });
}

void Advance(Row row, Limits limits) {
  ForEachVector(row.size, [=](auto d, size_t i) VOLERY_INLINE_LAMBDA {
    StoreMove(d, hn::LoadU(d, row.x + i), hn::LoadU(d, row.v + i), limits, row,
              i);
  });
}

void SampleNormal(Row row, const double* p, const double* g, Limits limits,
                  const int32_t* draws) {
  ForEachVector(row.size, [=](auto d, size_t i) VOLERY_INLINE_LAMBDA {
    const auto half_square = NegativeLog(d, LoadOpenUniform(d, draws + i));
    const auto normal =
        hn::Mul(hn::Sqrt(hn::Add(half_square, half_square)),
                CosPi(d, LoadOpenUniform(d, draws + row.size + i)));
    const auto own = hn::LoadU(d, p + i);
    const auto gap = hn::Sub(hn::LoadU(d, g + i), own);
    const auto mean = hn::Add(own, hn::Mul(gap, hn::Set(d, 0.5)));
    hn::StoreU(
        Limit(hn::Add(mean, hn::Mul(hn::Abs(gap), normal)),
              hn::LoadU(d, limits.lower + i), hn::LoadU(d, limits.upper + i)),
        d, row.x + i);
  });
}

void SampleBits(Row row, const double* speed, const int32_t* draws) {
  ForEachVector(row.size, [=](auto d, size_t i) VOLERY_INLINE_LAMBDA {
    const auto one = hn::Set(d, 1.0);
    const auto v = LimitSpeed(d, hn::LoadU(d, row.v + i), speed + i);
    const auto ratio = hn::Mul(LoadOpenUniform(d, draws + i),
                               hn::Add(one, SaturatingExp(d, hn::Neg(v))));
    hn::StoreU(v, d, row.v + i);
    hn::StoreU(hn::IfThenElseZero(hn::Lt(ratio, one), one), d, row.x + i);
  });
}

bool IsWithin(std::span<const double> x, const double* lower,
              const double* upper) {
  bool within = true;
  ForEachVector(x.size(), [&](auto d, size_t i) VOLERY_INLINE_LAMBDA {
    const auto value = hn::LoadU(d, x.data() + i);
    within &= hn::AllTrue(d, hn::And(hn::Le(hn::LoadU(d, lower + i), value),
                                     hn::Le(value, hn::LoadU(d, upper + i))));
  });
  return within;
}

#undef VOLERY_INLINE_LAMBDA

}  // namespace
}  // namespace HWY_NAMESPACE
}  // namespace volery::core
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace volery::core {

HWY_EXPORT(Generate);
HWY_EXPORT(CountLess);
HWY_EXPORT(Fly);
HWY_EXPORT(Pull);
HWY_EXPORT(Advance);
HWY_EXPORT(SampleNormal);
HWY_EXPORT(SampleBits);
HWY_EXPORT(IsWithin);

void Generate(GeneratorState& state, size_t steps, int32_t* draws) {
  HWY_DYNAMIC_DISPATCH(Generate)(state, steps, draws);
}

void CountLess(std::span<const double> keys, std::span<const double> queries,
               int64_t* counts) {
  HWY_DYNAMIC_DISPATCH(CountLess)(keys, queries, counts);
}

void Fly(const Matrices& swarm, std::span<const int32_t> movers,
         const int32_t* guides, const Weights& weights, const Limits& limits,
         const int32_t* draws) {
  HWY_DYNAMIC_DISPATCH(Fly)(swarm, movers, guides, weights, limits, draws);
}

void Pull(const Row& row, double inertia, double weight, const double* target,
          const int32_t* draws) {
  HWY_DYNAMIC_DISPATCH(Pull)(row, inertia, weight, target, draws);
}

void Advance(const Row& row, const Limits& limits) {
  HWY_DYNAMIC_DISPATCH(Advance)(row, limits);
}

void SampleNormal(const Row& row, const double* p, const double* g,
                  const Limits& limits, const int32_t* draws) {
  HWY_DYNAMIC_DISPATCH(SampleNormal)(row, p, g, limits, draws);
}

void SampleBits(const Row& row, const double* speed, const int32_t* draws) {
  HWY_DYNAMIC_DISPATCH(SampleBits)(row, speed, draws);
}

bool IsWithin(std::span<const double> x, const double* lower,
              const double* upper) {
  return HWY_DYNAMIC_DISPATCH(IsWithin)(x, lower, upper);
}

}  // namespace volery::core
#endif  // HWY_ONCE
