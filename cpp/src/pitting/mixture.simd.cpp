#include "pitting/mixture.hpp"

#include <algorithm>
#include <cmath>

#include "pitting/lanes.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

/// One vector of points as a component sees them.
template <std::size_t kDimensions>
struct StudentLanes {
  FLAWCAST_INLINE StudentLanes(const pitting::Component& c, const double* points,
                               std::size_t stride) {
    Vec distance(pitting::kFreedom);
    for (std::size_t k = 0; k < kDimensions; ++k) {
      offset[k] = load(points + k * stride) - c.mean[k];
      Vec z(0.0);
      for (std::size_t j = 0; j <= k; ++j) z = xsimd::fma(Vec(c.inverse_root[k][j]), offset[j], z);
      distance = xsimd::fma(z, z, distance);
    }
    closeness = pitting::kFreedom / distance;
    const Vec fourth = (closeness * closeness) * (closeness * closeness);
    density = c.share * c.peak * fourth;  // the power is (freedom + dimensions) / 2
    if constexpr (kDimensions == 5) density *= closeness * xsimd::sqrt(closeness);
  }

  Vec offset[kDimensions], closeness, density;
};

template <std::size_t kDimensions>
FLAWCAST_INLINE Vec mixture_density(const pitting::Mixture& mixture, const double* points,
                                    std::size_t stride) {
  Vec density(0.0);
  for (const pitting::Component& c : mixture.components) {
    density += StudentLanes<kDimensions>(c, points, stride).density;
  }
  return density;
}

template <std::size_t kDimensions>
void log_prior_ratios(const pitting::Mixture& mixture, const double* points, std::size_t count,
                      double* out) {
  const double constant = -0.5 * kDimensions * std::log(2 * pitting::kPi);
  for (std::size_t i = 0; i < count; i += kLanes) {
    Vec ratio = constant - log_unchecked(mixture_density<kDimensions>(mixture, points + i, count));
    for (std::size_t k = 0; k < kDimensions; ++k) {
      const Vec z = load(points + k * count + i);
      ratio -= 0.5 * z * z;
    }
    store(out + i, ratio);
  }
}

/// `scales` holds each point's weight over the mixture's density there.
template <std::size_t kDimensions>
pitting::Moments component_moments(const pitting::Component& c, const double* points,
                                   const pitting::Doubles& scales) {
  Vec mass(0.0), squared_mass(0.0), precision(0.0);
  Vec first[kDimensions], second[kDimensions][kDimensions];
  for (std::size_t k = 0; k < kDimensions; ++k) {
    first[k] = Vec(0.0);
    for (Vec& sum : second[k]) sum = Vec(0.0);
  }
  for (std::size_t i = 0; i < scales.size(); i += kLanes) {
    const StudentLanes<kDimensions> seen(c, points + i, scales.size());
    const Vec weight = load(&scales[i]) * seen.density;
    const Vec pull = weight * seen.closeness * (1 + kDimensions / pitting::kFreedom);
    mass += weight;
    squared_mass = xsimd::fma(weight, weight, squared_mass);
    precision += pull;
    for (std::size_t k = 0; k < kDimensions; ++k) {
      const Vec moment = pull * seen.offset[k];
      first[k] += moment;
      for (std::size_t j = 0; j <= k; ++j) {
        second[k][j] = xsimd::fma(moment, seen.offset[j], second[k][j]);
      }
    }
  }
  pitting::Moments sums{xsimd::reduce_add(mass),
                        xsimd::reduce_add(squared_mass),
                        xsimd::reduce_add(precision),
                        {},
                        {}};
  for (std::size_t k = 0; k < kDimensions; ++k) {
    sums.first[k] = xsimd::reduce_add(first[k]);
    for (std::size_t j = 0; j <= k; ++j) sums.second[k][j] = xsimd::reduce_add(second[k][j]);
  }
  return sums;
}

template <std::size_t kDimensions>
void mixture_moments(const pitting::Mixture& mixture, const double* points,
                     Span<const double> weights, pitting::Moments* out) {
  pitting::Doubles scales(weights.size());
  for (std::size_t i = 0; i < scales.size(); i += kLanes) {
    store(&scales[i],
          load(&weights[i]) / mixture_density<kDimensions>(mixture, points + i, scales.size()));
  }
  for (std::size_t c = 1; c < mixture.components.size(); ++c) {
    out[c] = component_moments<kDimensions>(mixture.components[c], points, scales);
  }
}

}  // namespace

void pit_log_prior_ratios(const pitting::Mixture& mixture, const double* points, std::size_t count,
                          double* out) {
  (mixture.dimensions == 2 ? log_prior_ratios<2> : log_prior_ratios<5>)(mixture, points, count,
                                                                        out);
}

void pit_mixture_moments(const pitting::Mixture& mixture, const double* points,
                         Span<const double> weights, pitting::Moments* out) {
  (mixture.dimensions == 2 ? mixture_moments<2> : mixture_moments<5>)(mixture, points, weights,
                                                                      out);
}

void pit_student_factors(pitting::LaneStreams& streams, double* out, std::size_t count) {
  pitting::Doubles u(3 * count);
  pit_uniforms(streams, u.data(), u.size());
  for (std::size_t i = 0; i < count; i += kLanes) {
    const Vec product = load(&u[i]) * load(&u[count + i]) * load(&u[2 * count + i]);
    store(out + i, xsimd::sqrt(pitting::kFreedom / (-2.0 * log_unchecked(product))));
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
