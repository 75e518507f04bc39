// The distributions of growth and of depth on the grid, for one set of parameters in each lane.
#pragma once

#include "base/simd.hpp"
#include "pit_growth/kernels.hpp"

namespace flawcast::pit_growth::FLAWCAST_LEVEL {

using flawcast::FLAWCAST_LEVEL::exp_unchecked;
using flawcast::FLAWCAST_LEVEL::kLanes;
using flawcast::FLAWCAST_LEVEL::load;
using flawcast::FLAWCAST_LEVEL::log_unchecked;
using flawcast::FLAWCAST_LEVEL::store;
using flawcast::FLAWCAST_LEVEL::Vec;

/// Nothing is taken as less likely than this, so no product is zero or subnormal.
inline constexpr double kFloor = 1e-45;

/// An array of vectors.
struct Lanes {
  double* data;

  FLAWCAST_INLINE Vec operator[](std::size_t i) const { return load(data + i * kLanes); }
  FLAWCAST_INLINE void set(std::size_t i, Vec x) const { store(data + i * kLanes, x); }
  FLAWCAST_INLINE Lanes operator+(std::size_t i) const { return {data + i * kLanes}; }
};

inline Vec dot(Lanes a, const double* b, std::size_t size) {
  Vec sum(0.0);
  for (std::size_t j = 0; j < size; ++j) sum = xsimd::fma(a[j], Vec(b[j]), sum);
  return sum;
}

FLAWCAST_INLINE Vec dot(Lanes a, Lanes b, Band band) {
  Vec even(0.0), odd(0.0);
  std::size_t j = band.low;
  for (; j + 1 < band.high; j += 2) {
    even = xsimd::fma(a[j], b[j], even);
    odd = xsimd::fma(a[j + 1], b[j + 1], odd);
  }
  return j < band.high ? xsimd::fma(a[j], b[j], even + odd) : even + odd;
}

FLAWCAST_INLINE Vec floored_log(Vec x) { return log_unchecked(xsimd::max(x, Vec(1e-300))); }

/// exp(-(depth / scale)^shape), from the logs of depth and scale.
FLAWCAST_INLINE Vec weibull_above(double log_depth, Vec log_scale, Vec shape) {
  const Vec log_hazard = xsimd::clip(shape * (log_depth - log_scale), Vec(-100.0), Vec(5.0));
  return exp_unchecked(-exp_unchecked(log_hazard));
}

/// A Weibull's mass in each node's cell.
inline void weibull_masses(const Model& model, Vec scale, Vec shape, Lanes out) {
  const Vec log_scale = floored_log(scale);
  Vec before(1.0);
  for (std::size_t j = 0; j < model.nodes; ++j) {
    const bool last = j + 1 == model.nodes;
    const Vec above = last ? Vec(0.0) : weibull_above(model.log_edges[j], log_scale, shape);
    out.set(j, xsimd::max(before - above, Vec(kFloor)));
    before = above;
  }
}

/// The lognormal growth of one cycle.
class CycleGrowth {
 public:
  /// `mean` is that at a depth of 0.2.
  CycleGrowth(const Model& model, Vec mean, Vec variation, Vec exponent)
      : model_(model), log_mean_(log_unchecked(xsimd::max(mean, Vec(1e-30)))), exponent_(exponent) {
    const Vec v = xsimd::clip(variation, Vec(1e-3), Vec(1e3));
    sd_ = xsimd::sqrt(log_unchecked(xsimd::fma(v, v, Vec(1.0))));
    per_sd_ = 1.0 / sd_;
  }

  /// The growth of a pit at one node.
  struct From {
    Vec mean, log_median;
  };

  FLAWCAST_INLINE From from(std::size_t node) const {
    const Vec log_mean = xsimd::clip(xsimd::fma(exponent_, Vec(model_.log_sizes[node]), log_mean_),
                                     Vec(-70.0), Vec(7.0));
    return {exp_unchecked(log_mean), log_mean - 0.5 * sd_ * sd_};
  }

  /// The stop-loss function E max(growth - x, 0) = mean Phi(a) - x Phi(b), at kCount values of x >
  /// 0. Since mean phi(a) = x phi(b), both terms share one exponential, times a Mills ratio each.
  /// The values go through each stage together, which hides its latency.
  template <std::size_t kCount>
  FLAWCAST_INLINE void stop_loss(const From& growth, const double* x, const double* log_x,
                                 Vec* out) const {
    Vec b[kCount], density[kCount], t[2 * kCount], ratio[2 * kCount];
    for (std::size_t k = 0; k < kCount; ++k) {
      b[k] = (growth.log_median - log_x[k]) * per_sd_;
      const Vec over_a = bent(b[k] + sd_), over_b = bent(b[k]), both = 1.0 / (over_a * over_b);
      t[2 * k] = both * over_b;
      t[2 * k + 1] = both * over_a;
    }
    for (std::size_t k = 0; k < kCount; ++k) {
      density[k] = x[k] * exp_unchecked(xsimd::max(-0.5 * b[k] * b[k], Vec(-150.0)));
    }
    for (Vec& each : ratio) each = Vec(model_.mills_ratio.back());
    for (std::size_t i = mills::kTerms - 1; i-- > 0;) {
      const Vec coefficient(model_.mills_ratio[i]);
      for (std::size_t k = 0; k < 2 * kCount; ++k)
        ratio[k] = xsimd::fma(ratio[k], t[k], coefficient);
    }
    for (std::size_t k = 0; k < kCount; ++k) {
      const Vec tail_a = density[k] * t[2 * k] * ratio[2 * k];
      const Vec tail_b = density[k] * t[2 * k + 1] * ratio[2 * k + 1];
      out[k] = xsimd::select(b[k] > -sd_, growth.mean - tail_a, tail_a) -
               xsimd::select(b[k] > Vec(0.0), x[k] - tail_b, tail_b);
    }
  }

  /// The transition matrix, with rows `stride` apart. Growth is shared between the two nearest
  /// nodes, which keeps its mean exact. Nothing is written below the diagonal.
  void transitions(Lanes out, std::size_t stride) const {
    const double per_step = 1 / model_.step;
    for (std::size_t i = 0; i < model_.nodes; ++i) {
      const From growth = from(i);
      const Lanes row = out + i * (stride + 1);
      const std::size_t ahead = model_.nodes - 1 - i;
      Vec loss = growth.mean, reach(1.0), losses[kAtOnce];
      for (std::size_t m = 0; m < ahead; m += kAtOnce) {
        stop_loss<kAtOnce>(growth, &model_.steps[m], &model_.log_steps[m], losses);
        for (std::size_t k = 0; k < kAtOnce && m + k < ahead; ++k) {
          const Vec next_reach = (loss - losses[k]) * per_step;
          row.set(m + k, xsimd::max(reach - next_reach, Vec(kFloor)));
          loss = losses[k];
          reach = next_reach;
        }
      }
      row.set(ahead, xsimd::max(reach, Vec(kFloor)));
    }
  }

  /// The chance of ending beyond `depth`, for a pit spread evenly over each node's cell.
  void beyond(double depth, Lanes out) const {
    for (std::size_t i = 0; i < model_.nodes; ++i) {
      const double top = (static_cast<double>(i) + 0.5) * model_.step;
      const double bottom = std::max(top - model_.step, 0.0);
      Vec chance(1.0);
      if (depth > bottom) {
        const From growth = from(i);
        const double gaps[] = {std::max(depth - top, 1e-30), depth - bottom};
        const double logs[] = {std::log(gaps[0]), std::log(gaps[1])};
        Vec losses[2];
        stop_loss<2>(growth, gaps, logs, losses);
        if (depth <= top) losses[0] = growth.mean + (top - depth);
        chance = (losses[0] - losses[1]) * (1 / (top - bottom));
      }
      out.set(i, xsimd::clip(chance, Vec(kFloor), Vec(1.0)));
    }
  }

 private:
  static constexpr std::size_t kAtOnce = kLanes >= 8 ? 4 : 2;

  FLAWCAST_INLINE static Vec bent(Vec z) {
    return xsimd::fma(xsimd::min(xsimd::abs(z), Vec(mills::kReach)), Vec(mills::kBend), Vec(1.0));
  }

  const Model& model_;
  Vec log_mean_, exponent_, sd_, per_sd_;
};

}  // namespace flawcast::pit_growth::FLAWCAST_LEVEL
