// The integral of prior times likelihood, by the cheapest of three rules that passes its own check:
// Gauss-Hermite or, under GEV error, the trapezoid rule; then a Kronrod rule on each side of the
// peak; then adaptive subdivision.
#pragma once

#include "thinning/extent.hpp"
#include "thinning/normal_error.hpp"

// Unrolling the loops over nodes gains no speed, and triples the time to compile them.
#if defined(__GNUC__)
#define FLAWCAST_ROLLED _Pragma("GCC unroll 1")
#else
#define FLAWCAST_ROLLED
#endif

namespace flawcast::FLAWCAST_LEVEL::thin {

struct Marginal {
  /// The log of the integral, without the constants of the prior and the likelihood.
  FLAWCAST_INLINE Vec log() const { return shift + vlog(sums.mass); }

  Sums sums;  ///< In units of exp(shift).
  Vec shift = 0.0;
  Mask good = Mask(false);
};

/// Whether the integrand surely has one peak. A second needs a slope that is more than twice the
/// central rate, and a prior that falls faster than the likelihood rises somewhere between them.
FLAWCAST_INLINE Mask single_peak(const Prior& prior, const NormalLikelihood& likelihood) {
  const double central = prior.population.central_rate;
  const Mask near = likelihood.slope <= Vec(2 * central);
  if (!prior.in_logs() || all(near)) return Mask(true);
  const Vec half = max(0.5 * likelihood.slope, Vec(central));
  const Vec least_rise =
      likelihood.precision * (likelihood.slope - central) * (central * prior.population.spread);
  return near | (least_rise + prior.at(prior.z_of(half), half).d1 > Vec(0.0));
}

/// Gauss-Hermite, with its nodes moved by a cubic in order to cancel the third and fourth
/// derivatives of the log integrand at its peak. Nine such nodes do better than fifteen plain ones.
FLAWCAST_INLINE Marginal by_hermite(const Prior& prior, const NormalLikelihood& likelihood,
                                    const Peak& peak, Derivatives wanted) {
  const Curve& top = peak.point.log;
  const double ratio = prior.derivative_ratio(),
               growth = prior.in_logs() ? prior.population.spread : 0;
  const Vec stretch = prior.stretch(peak.point.rate), own = prior.at(peak.z, peak.point.rate).d2;
  const Vec first = likelihood.at(peak.point.rate).d1 * stretch * growth;
  const Vec second = -likelihood.precision * stretch * stretch;
  const Vec d3 = fma(fma(second, Vec(3.0), first), Vec(growth), own * ratio);
  const Vec d4 = fma(fma(second, Vec(7.0), first), Vec(growth * growth), own * (ratio * ratio));
  const Vec variance = 1.0 / max(-top.d2, Vec(1e-3)), width = sqrt(variance);
  const Vec centre = fma(top.d1, variance, peak.z), square = d3 * variance * variance * (1. / 6);
  const Vec cube =
      fma(d4, variance * variance * (1. / 24), d3 * square * variance * (5. / 12)) * width;

  // Short loops let the processor overlap the nodes, where one long one would not.
  Vec z[kHermiteSize], rate[kHermiteSize], weight[kHermiteSize];
  FLAWCAST_ROLLED
  for (std::size_t k = 0; k < kHermiteSize; ++k) {
    const Vec node = kHermiteNode[k];
    z[k] = fma(fma(fma(cube, node, square), node, width), node, centre);
    rate[k] = prior.rate(z[k]);
  }
  FLAWCAST_ROLLED
  for (std::size_t k = 0; k < kHermiteSize; ++k) {
    weight[k] = coarse_exp(prior.at(z[k], rate[k]).value - top.value + likelihood.log(rate[k]));
  }
  Marginal result;
  Vec even = 0.0, odd = 0.0, least_slope = width;
  FLAWCAST_ROLLED
  for (std::size_t k = 0; k < kHermiteSize; ++k) {
    const Vec node = kHermiteNode[k];
    const Vec slope = fma(fma(3.0 * cube, node, 2.0 * square), node, width);
    const Vec mass = weight[k] * slope * kHermiteWeight[k];
    least_slope = min(least_slope, slope);
    even = fma(mass, Vec(kHermiteEven[k]), even);
    odd = fma(mass, Vec(kHermiteOdd[k]), odd);
    result.sums.add(wanted, prior, likelihood, mass, z[k], rate[k], prior.at(z[k], rate[k]));
  }
  // The error is near the square of these coefficients.
  const Mask resolved = abs(even) + abs(odd) < 1e-4 * result.sums.mass;
  result.shift = top.value;
  result.good =
      peak.found & resolved & (least_slope > 0.1 * width) & single_peak(prior, likelihood);
  return result;
}

/// The trapezoid rule on a sinh grid that is finest on the lower flank, where a GEV is steepest.
template <class DataLikelihood>
FLAWCAST_INLINE Marginal by_trapezoid(const Prior& prior, const DataLikelihood& likelihood,
                                      const Peak& peak, const Extent& extent, Derivatives wanted) {
  constexpr double kFirst = 0.4683749459844423;  // exp(-asinh(0.5 / 0.6)), at the lower end
  const Vec centre = fma(extent.reach[0], Vec(-0.5), peak.z), half = 0.3 * extent.reach[0];
  const Vec far = fma(extent.reach[0], Vec(0.5), extent.reach[1]) / (half + half);
  const Vec step = log_unchecked((far + sqrt(fma(far, far, Vec(1.0)))) * (1 / kFirst)) *
                   (1.0 / (kTrapezoidSize + 1));
  const Vec growth = exp_unchecked(step), decay = exp_unchecked(-step);
  Vec z[kTrapezoidSize], rate[kTrapezoidSize], slope[kTrapezoidSize], value[kTrapezoidSize];
  Vec up = half * kFirst, down = half * (1 / kFirst);
  FLAWCAST_ROLLED
  for (std::size_t k = 0; k < kTrapezoidSize; ++k) {
    up *= growth, down *= decay;
    z[k] = centre + (up - down), slope[k] = (up + down) * step;
    rate[k] = prior.rate(z[k]);
  }
  likelihood.log_each(rate, value);

  Marginal result;
  result.shift = peak.point.log.value;
  // A node whose log is v, where the logs bend by c, leaves an error below exp(v - 2 pi^2 / c).
  // That finds a sharp cliff that is too faint to show in the spectrum. The ends lie above -45.
  Vec even = 0.0, odd = 0.0, last = -45.0, rise = 1e3, roughness = 0.0;
  const auto bend_to = [&](Vec log) {
    roughness = max(roughness, (rise - (log - last)) * max(last + 14.0, Vec(0.0)));
    rise = log - last, last = log;
  };
  FLAWCAST_ROLLED
  for (std::size_t k = 0; k < kTrapezoidSize; ++k) {
    const Vec log = max(value[k] + prior.at(z[k], rate[k]).value - result.shift, Vec(-700.0));
    bend_to(log);
    value[k] = slope[k] * coarse_exp_unchecked(min(log, Vec(300.0)));
    even = fma(value[k], Vec(kTrapezoidEven[k]), even);
    odd = fma(value[k], Vec(kTrapezoidOdd[k]), odd);
    result.sums.mass += value[k];
  }
  bend_to(-45.0);
  if (wanted != Derivatives::none) {
    result.sums.mass = 0.0;
    FLAWCAST_ROLLED
    for (std::size_t k = 0; k < kTrapezoidSize; ++k) {
      result.sums.add(wanted, prior, likelihood, value[k], z[k], rate[k], prior.at(z[k], rate[k]));
    }
  }
  // The error is the integrand's spectrum at twice this frequency, and near the square of it.
  const Vec allowed = 1e-4 * result.sums.mass;
  const Mask smooth = roughness < Vec(19.7);  // 2 pi^2, so that no such error is above exp(-14)
  const Mask resolved = smooth & (fma(even, even, odd * odd) < allowed * allowed);
  result.good = extent.holds(result.log()) & resolved & !(extent.at_limit[0] | extent.at_limit[1]);
  return result;
}

/// A Kronrod rule on each side of the peak, with its nodes drawn towards the peak on a long side.
template <class DataLikelihood>
Marginal by_two_panels(const Prior& prior, const DataLikelihood& likelihood, const Peak& peak,
                       const Extent& extent, Derivatives wanted) {
  Marginal result;
  result.shift = peak.point.log.value;
  Vec error = 0.0;
  FLAWCAST_ROLLED
  for (int s = 0; s < 2; ++s) {
    const double side = 2 * s - 1;
    const Vec linear = min(5.0 * peak.width(), extent.reach[s]), square = extent.reach[s] - linear;
    Vec z[kKronrodSize], rate[kKronrodSize], value[kKronrodSize], even = 0.0, odd = 0.0;
    FLAWCAST_ROLLED
    for (std::size_t k = 0; k < kKronrodSize; ++k) {
      const double u = 0.5 + 0.5 * kKronrodNode[k];
      z[k] = fma(fma(square, Vec(u), linear), Vec(side * u), peak.z);
      rate[k] = prior.rate(z[k]);
    }
    likelihood.log_each(rate, value);
    FLAWCAST_ROLLED
    for (std::size_t k = 0; k < kKronrodSize; ++k) {
      value[k] = coarse_exp(value[k] + prior.at(z[k], rate[k]).value - result.shift);
    }
    FLAWCAST_ROLLED
    for (std::size_t k = 0; k < kKronrodSize; ++k) {
      const Curve p = prior.at(z[k], rate[k]);
      const Vec f = value[k] * fma(square, Vec(1 + kKronrodNode[k]), linear);
      even = fma(f, Vec(kKronrodWeight[k] - kGaussWeight[k]), even);
      odd = fma(f, Vec(kKronrodOdd[k]), odd);
      result.sums.add(wanted, prior, likelihood, f * (0.5 * kKronrodWeight[k]), z[k], rate[k], p);
    }
    // At a limit the integrand is not smooth, and the Kronrod rule gains less on the Gauss rule.
    error +=
        0.5 * max(abs(even), 0.5 * abs(odd)) * select(extent.at_limit[s], Vec(300.0), Vec(1.0));
  }
  result.good = extent.holds(result.log()) & (error < 1e-4 * result.sums.mass);
  return result;
}

/// Adaptive subdivision for a likelihood that is the same in every lane, as is the result.
template <class DataLikelihood>
Marginal by_subdivision(const Prior& prior, const DataLikelihood& likelihood, const Seeds& seeds,
                        double low, double high, Derivatives wanted) {
  const auto log_value = [&](Vec z) {
    const Vec rate = prior.rate(z);
    return prior.at(z, rate).value + likelihood.log(rate);
  };
  Adaptive adaptive;
  Marginal result;
  result.good = Mask(adaptive.integrate(log_value, seeds, low, high, 1e-8));
  result.shift = adaptive.log_total();
  if (wanted == Derivatives::none) {
    result.sums.mass = 1.0;
    return result;
  }
  for (const Panel& panel : adaptive.panels()) {
    if (panel.top < adaptive.log_total() - 80) continue;
    const double scale = std::exp(panel.top - adaptive.log_total());
    double z[kPanelPoints], weight[kPanelPoints];
    panel.points(z), panel.weights(weight);
    for (std::size_t k = 0; k < kPanelPoints; k += kLanes) {
      const Vec w = load(weight + k) * scale;
      const Vec at = select(w > Vec(1e-100), load(z + k), Vec(0.0)), rate = prior.rate(at);
      result.sums.add(wanted, prior, likelihood, w, at, rate, prior.at(at, rate));
    }
  }
  result.sums.merge(result.sums, [](Vec sum, Vec) { return Vec(xsimd::reduce_add(sum)); });
  return result;
}

/// Takes the lanes that are not good yet through the slower rules.
template <class DataLikelihood>
void complete(Marginal& result, const Prior& prior, const DataLikelihood& likelihood,
              const Peak& peak, Derivatives wanted) {
  const auto adopt = [&](Mask lanes, const Marginal& other) {
    result.sums.merge(other.sums, [&](Vec own, Vec theirs) { return select(lanes, theirs, own); });
    result.shift = select(lanes, other.shift, result.shift);
    result.good = result.good | (lanes & other.good);
  };
  const Extent extent = find_extent(prior, likelihood, peak);
  if constexpr (!DataLikelihood::kNormal) {
    if (likelihood.gev.shape > -0.1) {  // below that, the edge of the support is mostly in reach
      const Prior usual(prior.population,
                        Family::lognormal);  // a constant, so that its branches fold
      adopt(!result.good, prior.family == usual.family
                              ? by_trapezoid(usual, likelihood, peak, extent, wanted)
                              : by_trapezoid(prior, likelihood, peak, extent, wanted));
      if (all(result.good)) return;
    }
  }
  adopt(!result.good, by_two_panels(prior, likelihood, peak, extent, wanted));
  for (std::size_t i = 0; i < kLanes && !all(result.good); ++i) {
    const Mask here = lane_numbers() == Vec(static_cast<double>(i));
    if (any(here & result.good)) continue;
    adopt(here,
          by_subdivision(prior, likelihood.only(i), seeds_of(prior, likelihood.hint(), peak, i),
                         lane(peak.limits.low, i), lane(peak.limits.high, i), wanted));
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
