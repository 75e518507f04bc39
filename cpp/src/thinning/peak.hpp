// The integrand, prior times likelihood, in z; and the search for its peak.
#pragma once

#include "thinning/adaptive.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

struct Point {
  Vec rate;
  Curve log;
};

template <class DataLikelihood>
FLAWCAST_INLINE Point integrand(const Prior& prior, const DataLikelihood& likelihood, Vec z) {
  const Vec rate = prior.rate(z), stretch = prior.stretch(rate);
  const Curve p = prior.at(z, rate), l = likelihood.at(rate);
  const double bend = prior.in_logs() ? prior.population.spread : 0;
  const Vec first = l.d1 * stretch, second = l.d2 * stretch * stretch;
  return {rate, {p.value + l.value, p.d1 + first, fma(first, Vec(bend), p.d2 + second)}};
}

/// Newton's method, kept inside a bracket.
struct Peak {
  Peak() = default;

  /// Starts between the peaks of the prior and of the likelihood.
  template <class DataLikelihood>
  FLAWCAST_INLINE Peak(const Prior& prior, const DataLikelihood& likelihood) : found(false) {
    const Hint hint = likelihood.hint();
    const Vec anchor =
        prior.in_logs() ? max(hint.centre, Vec(0.3 * prior.population.central_rate)) : hint.centre;
    const Vec stretch = prior.stretch(anchor), weight = stretch * stretch;
    const Vec x = prior.in_logs() ? log_unchecked(anchor) : anchor;
    z = (x - prior.population.location) * weight /
        (fma(hint.width, hint.width, weight) * prior.population.spread);
    low = limits.low, high = limits.high;
    if constexpr (!DataLikelihood::kNormal) {
      const Support allowed = likelihood.support();
      low = limits.low = prior.z_of(allowed.low), high = limits.high = prior.z_of(allowed.high);
      const Vec margin = min(0.5 * min(hint.width / stretch, Vec(1.0)), 0.5 * (high - low));
      z = min(max(z, low + margin), high - margin);
    }
  }

  /// Evaluates at z, and moves the lanes that have not found their peak. True when all have.
  template <class DataLikelihood>
  FLAWCAST_INLINE bool step(const Prior& prior, const DataLikelihood& likelihood) {
    point = integrand(prior, likelihood, z);
    const Vec slope = point.log.d1, curvature = max(-point.log.d2, Vec(1e-3));
    const Vec sharpness = fma(slope, slope, curvature), span = high - low;
    // Gauss-Hermite needs the peak well; the Kronrod rule only needs a place to divide.
    const double nearness = DataLikelihood::kNormal ? 2e-3 : 0.1;
    found = (slope * slope < nearness * curvature) | (span * span * sharpness < Vec(0.05));
    if (all(found)) return true;
    const Mask rising = slope > Vec(0.0);
    low = select(found | !rising, low, z), high = select(found | rising, high, z);
    const Vec reach = prior.in_logs() ? Vec(1.5 / prior.population.spread) : 3.0 + abs(z);
    const Vec next = z + min(max(slope / curvature, -reach), reach);
    z = select(found, z, select((next > low) & (next < high), next, 0.5 * (low + high)));
    return false;
  }

  /// The integrand's sd, if it were Gaussian. At a limit its slope counts as well.
  FLAWCAST_INLINE Vec width() const {
    return 1.0 / sqrt(fma(point.log.d1, point.log.d1, max(-point.log.d2, Vec(1e-3))));
  }

  static constexpr int kMaxSteps = 40;

  Vec z, low, high;
  Support limits;  ///< In z.
  Point point;
  Mask found;
};

template <class DataLikelihood>
Peak find_peak(const Prior& prior, const DataLikelihood& likelihood) {
  Peak peak(prior, likelihood);
  for (int i = 0; i < Peak::kMaxSteps && !peak.step(prior, likelihood); ++i) {
  }
  return peak;
}

/// The same for several vectors by turns, so that their long chains of operations overlap.
template <class DataLikelihood, std::size_t N>
FLAWCAST_INLINE void find_peaks(const Prior& prior, const DataLikelihood (&likelihoods)[N],
                                std::size_t count, Peak (&peaks)[N]) {
  count = count < N ? count : N;
  for (std::size_t v = 0; v < count; ++v) peaks[v] = Peak(prior, likelihoods[v]);
  for (int round = 0, left = 1; left > 0 && round < Peak::kMaxSteps; ++round) {
    left = 0;
    for (std::size_t v = 0; v < count; ++v) {
      if (!all(peaks[v].found)) left += !peaks[v].step(prior, likelihoods[v]);
    }
  }
}

/// Seeds in z for one lane: the peak that was found, the likelihood's own, and the prior's.
inline Seeds seeds_of(const Prior& prior, const Hint& hint, const Peak& peak, std::size_t i) {
  Seeds seeds;
  if (lane(select(peak.found, Vec(1.0), Vec(0.0)), i) > 0) {
    seeds.add(lane(peak.z, i), std::min(lane(peak.width(), i), 2.0));
  }
  const double width = lane(hint.width / prior.stretch(hint.centre), i);
  if (width < 1) seeds.add(lane(prior.z_of(hint.centre), i), width);
  seeds.add(0, 1);
  return seeds;
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
