// The population's distribution of rates, on vectors of the standardised variable z.
#pragma once

#include "base/simd.hpp"
#include "thinning/component.hpp"
#include "thinning/kernels.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

using namespace ::flawcast::thinning;
using xsimd::abs, xsimd::all, xsimd::any, xsimd::fma, xsimd::max, xsimd::min, xsimd::select,
    xsimd::sqrt;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
/// The log of zero, kept finite so that differences are never NaN.
inline constexpr double kLogZero = -1e300;
inline constexpr double kLogTwoPi = 1.8378770664093453;

/// exp(x), held within 1e-304 and 1e130 so that it can be squared.
FLAWCAST_INLINE Vec bounded_exp(Vec x) {
  return exp_unchecked(min(max(x, Vec(-700.0)), Vec(300.0)));
}

/// The same to 1e-11.
FLAWCAST_INLINE Vec coarse_exp(Vec x) {
  return coarse_exp_unchecked(min(max(x, Vec(-700.0)), Vec(300.0)));
}

FLAWCAST_INLINE double lane(Vec x, std::size_t i) { return x.get(i); }

/// 0, 1, 2 and so on across the lanes.
FLAWCAST_INLINE Vec lane_numbers() {
  constexpr double kNumbers[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(kNumbers);
}

/// A log density less its peak, with two derivatives.
struct Curve {
  Vec value, d1, d2;
};

/// The rates, or other variable, that a likelihood allows.
struct Support {
  Vec low = -kInfinity, high = kInfinity;
};

/// Where a likelihood is largest, and about how wide it is there.
struct Hint {
  Vec centre, width;
};

/// A view of a family. Hot loops give `family` as a constant, and its branches then fold away.
struct Prior {
  FLAWCAST_INLINE Prior(const Standardised& population)
      : population(population), family(population.family) {}
  FLAWCAST_INLINE Prior(const Standardised& population, Family family)
      : population(population), family(family) {}

  FLAWCAST_INLINE bool in_logs() const { return family != Family::normal; }

  FLAWCAST_INLINE Vec rate(Vec z) const {
    const Vec x = fma(z, Vec(population.spread), Vec(population.location));
    return in_logs() ? bounded_exp(x) : x;
  }

  /// The z of a rate: minus infinity for one that the family cannot give.
  FLAWCAST_INLINE Vec z_of(Vec rate) const {
    return ((in_logs() ? vlog(max(rate, Vec(0.0))) : rate) - population.location) *
           (1 / population.spread);
  }

  /// d rate / dz.
  FLAWCAST_INLINE Vec stretch(Vec rate) const {
    return in_logs() ? rate * population.spread : Vec(population.spread);
  }

  FLAWCAST_INLINE Curve at(Vec z, Vec rate) const {
    if (family == Family::weibull) {
      const Vec e = bounded_exp(z);
      return {z - e + 1.0, 1.0 - e, -e};
    }
    if (family == Family::gamma) {
      const Vec u = z * population.spread, e = rate * (1 / population.central_rate);
      Vec series(1. / 40320);
      for (double c : {1. / 5040, 1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2}) {
        series = fma(series, u, Vec(c));
      }
      const Vec excess = select(abs(u) < Vec(0.05), series * u * u, e - 1.0 - u);
      return {excess * -population.shape, (excess + u) * (-1 / population.spread), -e};
    }
    return {z * z * -0.5, -z, Vec(-1.0)};
  }

  /// Each derivative of the log density beyond the second is this times the one before.
  FLAWCAST_INLINE double derivative_ratio() const {
    return family == Family::weibull ? 1 : family == Family::gamma ? population.spread : 0;
  }

  const Standardised& population;
  const Family family;
};

/// Weighted sums of the complete-data scores, from which Louis's identity gives the gradient and
/// Hessian. `a` is the score in location times the spread, `b` that in log(spread), and `c` that
/// in log(error sd). A pair is the product of two scores plus their second derivative.
struct Sums {
  Vec mass = 0.0, a = 0.0, b = 0.0, c = 0.0;
  Vec aa = 0.0, ab = 0.0, bb = 0.0, ac = 0.0, bc = 0.0, cc = 0.0;

  template <class DataLikelihood>
  FLAWCAST_INLINE void add(Derivatives wanted, const Prior& prior, const DataLikelihood& likelihood,
                           Vec weight, Vec z, Vec rate, const Curve& p) {
    mass += weight;
    if (wanted == Derivatives::none) return;
    const bool gamma = prior.family == Family::gamma;
    const Vec cross = gamma ? p.d1 + p.d1 : fma(z, p.d2, p.d1);
    const Vec score =
        gamma ? prior.population.peak_slope - 2.0 * p.value : xsimd::fnma(z, p.d1, Vec(-1.0));
    const Vec curve = gamma ? prior.population.peak_curve + 4.0 * p.value : z * cross;
    const Vec weighted = weight * score, located = weight * p.d1;
    a -= located;
    b += weighted;
    aa = fma(weight, fma(p.d1, p.d1, p.d2), aa);
    ab = fma(weight, xsimd::fnma(p.d1, score, cross), ab);
    bb = fma(weight, fma(score, score, curve), bb);
    if constexpr (DataLikelihood::kNormal) {
      if (wanted != Derivatives::all) return;
      const auto [noise, noise_curve] = likelihood.error_score(rate);
      c = fma(weight, noise, c);
      ac = xsimd::fnma(located, noise, ac);
      bc = fma(weighted, noise, bc);
      cc = fma(weight, fma(noise, noise, noise_curve), cc);
    }
  }

  /// Sets each sum to `combine(own, other's)`.
  template <class Combine>
  FLAWCAST_INLINE void merge(const Sums& other, Combine combine) {
    for (Vec Sums::* sum : {&Sums::mass, &Sums::a, &Sums::b, &Sums::c, &Sums::aa, &Sums::ab,
                            &Sums::bb, &Sums::ac, &Sums::bc, &Sums::cc}) {
      this->*sum = combine(this->*sum, other.*sum);
    }
  }
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
