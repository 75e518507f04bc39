// A rate's posterior as a mixture of normal distributions. Each lane is a scenario.
//
// Every forecast is normal given the rate, so it is then a mixture of normals too, and stays smooth
// however little else is uncertain. The terms stand on the nodes of a trapezoid rule. Each has an
// sd of 0.6 nodes, and the weights are sharpened to undo that blur.
#pragma once

#include "field/rates.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

struct Term {
  Vec weight, mean, variance;
};

/// The rate and the log density of the family, up to a constant, at the standardised value z.
FLAWCAST_INLINE std::pair<Vec, Vec> family_at(thinning::Family family, Vec location, Vec spread,
                                              Vec z) {
  using thinning::Family;
  const Vec u = spread * z;
  if (family == Family::normal) return {location + u, -0.5 * z * z};
  const Vec rate = thin::coarse_exp(location + u);
  if (family == Family::lognormal) return {rate, -0.5 * z * z};
  if (family == Family::weibull) return {rate, z - thin::coarse_exp(z)};
  const Vec series = z * z * fma(u, fma(u, Vec(-1. / 24), Vec(-1. / 6)), Vec(-0.5));
  const Vec whole = (u + 1.0 - thin::bounded_exp(u)) / (spread * spread);
  return {rate, select(abs(u) < Vec(1e-2), series, whole)};
}

/// Appends the terms, whose weights sum to one, and returns one term with the same two moments.
inline Term append_terms(thinning::Family family, const Parameters& parameters, Vec slope,
                         Vec precision, const Placement& place, std::vector<Term>& terms) {
  constexpr std::size_t kFewest = 16, kMost = 96;
  constexpr double kNegligible = 25;              // a fall in the log of the weight
  constexpr double kBlur = 0.36;                  // a term's variance, in squared nodes
  constexpr double kStep = 0.8, kLogStep = 0.15;  // the longest, in sds and in log rate
  const bool in_logs = family != thinning::Family::normal;
  const Vec location = parameters.columns[field::kLocation];
  const Vec spread = parameters.columns[field::kSpread];

  // The nodes are z = peak + size (exp(bend u) - 1), for even steps of u from -1 to 1.
  const Vec ratio = log_unchecked(place.above / place.below);
  const Vec bend = select(abs(ratio) < Vec(1e-3), Vec(1e-3), ratio);
  const Vec size = place.above / (thin::bounded_exp(bend) - 1.0);
  const Vec step = min(kStep * place.width, in_logs ? kLogStep / spread : Vec(kInfinity));
  const double wanted = xsimd::reduce_max(2.0 * size * bend / step) + 1.5;
  const std::size_t count =
      wanted < kMost ? static_cast<std::size_t>(std::max<double>(wanted, kFewest)) : kMost;
  const Vec log_growth = bend * (2.0 / static_cast<double>(count - 1));
  const Vec growth = thin::bounded_exp(log_growth);

  Vec rate[kMost + 2], log[kMost + 2], top = -kInfinity;
  Vec stretch = thin::bounded_exp(-bend - log_growth), log_stretch = 0.0;
  for (std::size_t k = 0; k < count + 2; ++k, stretch *= growth, log_stretch += log_growth) {
    const auto [at, prior] =
        family_at(family, location, spread, fma(size, stretch - 1.0, place.peak));
    rate[k] = at, log[k] = prior + log_stretch - 0.5 * precision * (at - slope) * (at - slope);
    top = max(top, log[k]);
  }

  const std::size_t first = terms.size();
  const Vec anchor = rate[count / 2];
  Vec mass = 0.0, moment = 0.0, square = 0.0;
  for (std::size_t k = 1; k <= count; ++k) {
    const Vec rise = 0.5 * (log[k + 1] - log[k - 1]),
              curve = log[k + 1] + log[k - 1] - 2.0 * log[k];
    const Vec sharpen = 1.0 / min(max(fma(curve, Vec(kBlur), Vec(1.0)), Vec(0.3)), Vec(2.0));
    Vec gap = 0.5 * (rate[k + 1] - rate[k - 1]), bow = rate[k + 1] + rate[k - 1] - 2.0 * rate[k];
    // A term that is normal in the rate lacks the skew that the uneven nodes would give it.
    const Vec steep = rise * sharpen, third = steep * fma(steep, steep, 3.0 * curve * sharpen);
    const Vec skew = (0.5 * kBlur * kBlur) * third * bow / max(gap, Vec(1e-300));
    const Vec blur = fma((0.5 * kBlur) * rise, steep, min(max(skew, Vec(-1.0)), Vec(1.0)));
    const Vec fall = min(top - log[k] + blur, Vec(100.0));
    if (all(fall > Vec(kNegligible)) && k != count / 2) continue;
    const Vec weight = coarse_exp_unchecked(-fall) * sqrt(sharpen);
    if (in_logs) gap = min(gap, 0.3 * rate[k]), bow = min(bow, rate[k]);  // keeps the rate positive
    const Term term{weight, fma(bow, Vec(0.5 * kBlur), rate[k]), kBlur * gap * gap};
    const Vec apart = term.mean - anchor;
    mass += weight, moment = fma(weight, apart, moment);
    square = fma(weight, fma(apart, apart, term.variance), square);
    terms.push_back(term);
  }
  const Vec scale = 1.0 / mass, mean = moment * scale;
  for (std::size_t k = first; k < terms.size(); ++k) terms[k].weight *= scale;
  return {1.0, anchor + mean, max(square * scale - mean * mean, Vec(0.0))};
}

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
