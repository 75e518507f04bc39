// The integral over a component's rate, by the constant-rate model's quadrature. The filter has
// reduced the readings to a slope and its precision, and each lane is a component.
#pragma once

#include "field/filter.hpp"
#include "thinning/marginal.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

FLAWCAST_INLINE thin::NormalLikelihood likelihood_of(Vec slope, Vec precision) {
  thin::NormalLikelihood line;
  line.slope = slope, line.precision = precision;
  line.residual = line.log_top = line.wall_mean = line.wall_slope = line.wall_variance = 0.0;
  return line;
}

/// The log of the integral of exp(-precision (r - slope)^2 / 2) over the population, and the
/// posterior mean and variance of r.
struct RateIntegral {
  Vec log, mean, variance;
};

template <thinning::Family kFamily>
RateIntegral integrate_family(const thinning::Standardised& population, Vec slope, Vec precision) {
  const Prior prior(population, kFamily);
  thin::NormalLikelihood line = likelihood_of(slope, precision);
  thin::Peak peak(prior, line);
  for (int i = 0; i < thin::Peak::kMaxSteps && !peak.step(prior, line); ++i) {
  }
  // The quadrature takes two moments of this polynomial, which is the rate less that at the peak.
  line.score[0] = slope - peak.point.rate, line.score[1] = 1.0;
  thin::Marginal marginal = thin::by_hermite(prior, line, peak, thinning::Derivatives::all);
  if (!all(marginal.good)) thin::complete(marginal, prior, line, peak, thinning::Derivatives::all);
  const Vec scale = 1.0 / marginal.sums.mass, first = marginal.sums.c * scale;
  const Vec log = marginal.shift + log_unchecked(marginal.sums.mass) + population.log_peak;
  return {select(marginal.good, log, Vec(-kInfinity)), peak.point.rate + first,
          marginal.sums.cc * scale - first * first};
}

inline RateIntegral integrate_rates(const thinning::Standardised& population, Vec slope,
                                    Vec precision) {
  using thinning::Family;
  switch (population.family) {
    case Family::lognormal:
      return integrate_family<Family::lognormal>(population, slope, precision);
    case Family::gamma:
      return integrate_family<Family::gamma>(population, slope, precision);
    case Family::weibull:
      return integrate_family<Family::weibull>(population, slope, precision);
    default:
      return integrate_family<Family::normal>(population, slope, precision);
  }
}

/// Where the posterior of the standardised rate lies.
struct Placement {
  Vec peak, width, below, above;
};

inline Placement place_rates(const thinning::Standardised& population, Vec slope, Vec precision) {
  const Prior prior(population);
  const thin::NormalLikelihood line = likelihood_of(slope, precision);
  const thin::Peak peak = thin::find_peak(prior, line);
  const thin::Extent extent = thin::find_extent(prior, line, peak);
  return {peak.z, min(peak.width(), Vec(1.5)), extent.reach[0], extent.reach[1]};
}

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
