// Distributions of true depth, many at a time, as the kernels take them.
#pragma once

#include <algorithm>
#include <array>

#include "flawcast/pitting.hpp"

namespace flawcast::pitting {

inline constexpr std::size_t kMostParameters = 5;

constexpr std::size_t parameter_count(Family family) {
  return family == Family::two_weibull ? 5 : 2;
}

/// A view of one array for each parameter of a family:
///   weibull      log gamma, beta
///   lognormal    log median, the sd of log depth
///   two_weibull  log gamma and beta of the first Weibull, then of the second, and its share
struct Populations {
  Family family = Family::weibull;
  std::array<const double*, kMostParameters> parameters{};
  std::size_t size = 0;

  static Populations weibulls(const double* log_gamma, const double* beta, std::size_t size) {
    return {Family::weibull, {log_gamma, beta}, size};
  }

  /// From `values` shaped (parameters, populations).
  static Populations in_rows(Family family, Span<const double> values) {
    const std::size_t count = parameter_count(family);
    Populations all{family, {}, values.size() / count};
    for (std::size_t k = 0; k < count; ++k) all.parameters[k] = values.data() + k * all.size;
    return all;
  }

  Populations slice(std::size_t first, std::size_t most) const {
    Populations part{family, {}, std::min(most, size - first)};
    for (std::size_t k = 0; k < parameter_count(family); ++k) {
      part.parameters[k] = parameters[k] + first;
    }
    return part;
  }
};

/// One family's posterior as weighted populations: a quadrature, or draws of equal weight.
struct Weighted {
  Populations populations;
  const double* weight;      ///< These sum to 1.
  const double* mean_count;  ///< Given its population, lambda is gamma-distributed with this mean
  double count_shape;        ///< and this shape, which is infinite if lambda was drawn too.
  int refinement;            ///< Of the rule over depth.
  double share;              ///< The family's weight in an average.
};

}  // namespace flawcast::pitting
