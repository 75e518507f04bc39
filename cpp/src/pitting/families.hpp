// The depth families on one vector of populations. Depths come as their logs.
#pragma once

#include "pitting/lanes.hpp"
#include "pitting/populations.hpp"

namespace flawcast::FLAWCAST_LEVEL {

/// The probabilities on either side of a depth, each to full relative accuracy.
struct PitTails {
  Vec below, above;
};

/// 1 - exp(-hazard) and exp(-hazard). The second is flushed to zero well above the subnormals,
/// whose products are slow.
FLAWCAST_INLINE PitTails tails_of_hazard(Vec hazard) {
  const Vec x = xsimd::min(hazard, Vec(600.0));
  const Vec above = xsimd::select(x < Vec(600.0), exp_unchecked(-x), Vec(0.0));
  const Vec series = x * (1.0 - x * 0.5 * (1.0 - x * (1.0 / 3) * (1.0 - x * 0.25)));
  return {xsimd::select(x < Vec(1e-3), series, 1.0 - above), above};
}

struct WeibullLanes {
  Vec log_gamma, beta;

  Vec log_hazard(Vec at) const { return xsimd::fma(beta, at, log_gamma); }
  Vec hazard(Vec at) const { return clipped_exp(log_hazard(at)); }
  /// The log density of log depth, less log beta.
  Vec log_kernel(Vec at) const { return log_hazard(at) - hazard(at); }
};

class DepthLanes {
 public:
  /// Lanes past the last population repeat the one at `first`.
  FLAWCAST_INLINE DepthLanes(const pitting::Populations& populations, std::size_t first)
      : family(populations.family) {
    for (std::size_t k = 0; k < pitting::kMostParameters; ++k) {
      const double* row = populations.parameters[k];
      p_[k] = row ? load(row + first, populations.size - first, row[first]) : Vec(0.0);
    }
  }

  WeibullLanes weibull() const { return {p_[0], p_[1]}; }
  WeibullLanes second_weibull() const { return {p_[2], p_[3]}; }
  Vec second_share() const { return p_[4]; }
  Vec log_median() const { return p_[0]; }
  Vec log_sd() const { return p_[1]; }

  FLAWCAST_INLINE PitTails tails(Vec at) const {
    if (family == pitting::Family::lognormal) {
      const Vec z = (at - log_median()) / log_sd(), far = probit_link(-xsimd::abs(z));
      const Mask deep = z > Vec(0.0);
      return {xsimd::select(deep, 1.0 - far, far), xsimd::select(deep, far, 1.0 - far)};
    }
    const PitTails one = tails_of_hazard(weibull().hazard(at));
    if (family == pitting::Family::weibull) return one;
    const PitTails two = tails_of_hazard(second_weibull().hazard(at));
    const Vec share = second_share(), rest = 1.0 - share;
    return {rest * one.below + share * two.below, rest * one.above + share * two.above};
  }

  /// The log density of log depth. It does not underflow.
  Vec log_density(Vec at) const {
    if (family == pitting::Family::lognormal) {
      const Vec z = (at - log_median()) / log_sd();
      return -0.5 * z * z - log_unchecked(kRootTwoPi * log_sd());
    }
    const Vec share = second_share();
    const Vec one = weibull().log_kernel(at) + log_unchecked((1.0 - share) * weibull().beta);
    if (family == pitting::Family::weibull) return one;
    const Vec two = second_weibull().log_kernel(at) + log_unchecked(share * second_weibull().beta);
    return xsimd::max(one, two) + log_unchecked(1.0 + clipped_exp(-xsimd::abs(one - two)));
  }

  static constexpr double kRootTwoPi = 2.5066282746310002;
  const pitting::Family family;

 private:
  Vec p_[pitting::kMostParameters];
};

}  // namespace flawcast::FLAWCAST_LEVEL
