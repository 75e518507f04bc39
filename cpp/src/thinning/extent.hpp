// How far from its peak, on each side, the integrand becomes negligible or meets its limit.
#pragma once

#include "thinning/peak.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

struct Extent {
  /// Whether what lies outside is negligible beside an integral with this log.
  FLAWCAST_INLINE Mask holds(Vec log_integral) const { return beyond < log_integral - 17.5; }

  Vec reach[2];  ///< In z, below the peak and above it.
  Mask at_limit[2];
  Vec beyond;  ///< A bound on the log of the integral outside.
};

/// A bound on the log of the integral beyond `z`. Every prior is log-concave, so its tail is at
/// most its density over the slope of its log.
template <class DataLikelihood>
FLAWCAST_INLINE Vec log_mass_beyond(const Prior& prior, const DataLikelihood& likelihood, Vec z,
                                    double side) {
  const Vec rate = prior.rate(z);
  const Curve p = prior.at(z, rate);
  const Vec tail = p.value - log_unchecked(max(-side * p.d1, Vec(1e-300)));
  return min(tail, Vec(-prior.population.log_peak)) + likelihood.ceiling(rate, side);
}

/// Searches on each side for where that bound has fallen far enough below the whole integral.
template <class DataLikelihood>
FLAWCAST_INLINE Extent find_extent(const Prior& prior, const DataLikelihood& likelihood,
                                   const Peak& peak) {
  constexpr double kLeast = 19.5, kAim = 25, kMost = 42;  // falls in the log
  constexpr int kRounds = 12;
  const Vec room[2] = {peak.z - peak.limits.low, peak.limits.high - peak.z};
  const Vec width = min(peak.width(), Vec(2.0));
  const Vec whole = peak.point.log.value + log_unchecked(2.5 * width);
  Vec reach[2] = {7.0 * width, 7.0 * width}, near[2] = {0.0, 0.0}, far[2] = {room[0], room[1]};
  Vec last[2] = {width, width}, last_miss[2] = {std::log(1.8 / kAim), std::log(1.8 / kAim)};
  Vec bound[2] = {0.0, 0.0};
  Mask done[2] = {!peak.found, !peak.found}, at_limit[2] = {Mask(false), Mask(false)};
  if constexpr (!DataLikelihood::kNormal) {  // a cliff below, and above a tail that the prior cuts
                                             // off
    const double tail = 9 + 60 * std::max(likelihood.gev.shape, 0.0);
    reach[0] = min(8.0 * width, max(peak.z - prior.z_of(likelihood.cliff()), width));
    reach[1] = min(tail * width, max(5.0 - 0.5 * peak.z, Vec(2.0)));
  }
  for (int s = 0; s < 2; ++s) reach[s] = min(reach[s], (s ? 0.6 : 0.85) * room[s]);
  for (int round = 0; round < kRounds && !all(done[0] & done[1]); ++round) {
    for (int s = 0; s < 2; ++s) {
      const double side = 2 * s - 1;
      bound[s] = log_mass_beyond(prior, likelihood, fma(reach[s], Vec(side), peak.z), side);
    }
    for (int s = 0; s < 2; ++s) {
      const Vec fall = max(whole - bound[s], Vec(1e-3));
      const Mask short_of = fall < Vec(kLeast);
      at_limit[s] = at_limit[s] | ((!done[s]) & short_of & (reach[s] >= 0.9 * room[s]));
      done[s] = done[s] | at_limit[s] | ((!short_of) & (fall < Vec(kMost)));
      near[s] = select(short_of, reach[s], near[s]), far[s] = select(short_of, far[s], reach[s]);
      if (all(done[s]) || round + 1 == kRounds) continue;
      // A secant step on log(fall): in the reach itself for a wall, and in its root for a slope.
      const Vec miss = log_unchecked(fall * (1 / kAim)), part = miss / (last_miss[s] - miss);
      const Vec root = sqrt(reach[s]), outwards = fma(root - sqrt(last[s]), part, root);
      const Vec secant =
          select(short_of, outwards * outwards, fma(reach[s] - last[s], part, reach[s]));
      const Vec next = min(secant, min(4.0 * reach[s], 0.95 * room[s]));
      const Vec otherwise = min(0.5 * (near[s] + far[s]), 2.0 * reach[s]);
      last[s] = reach[s], last_miss[s] = miss;
      reach[s] =
          select(done[s], reach[s], select((next > near[s]) & (next < far[s]), next, otherwise));
    }
  }

  Extent extent;
  extent.beyond = select(peak.found, Vec(kLogZero), Vec(kInfinity));
  for (int s = 0; s < 2; ++s) {
    extent.reach[s] = select(at_limit[s], room[s], reach[s]);
    extent.at_limit[s] = at_limit[s];
    extent.beyond = select(at_limit[s], extent.beyond, max(extent.beyond, bound[s]));
  }
  return extent;
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
