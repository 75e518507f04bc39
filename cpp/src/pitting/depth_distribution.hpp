// Quantiles, densities and moments of a depth, from a distribution function that is costly.
//
// log(-log cdf) against log depth is nearly straight in both tails. It is interpolated on Chebyshev
// panels, which are divided until they are accurate wherever both tails exceed 1e-10. Only the
// panels that a question reaches are ever evaluated, and all of those together.
#pragma once

#include <functional>

#include "pitting/model.hpp"

namespace flawcast::pitting {

struct DepthDistribution {
  /// Writes the probabilities below and above each of some ascending depths.
  using Tails = std::function<void(Span<const double> depths, double* below, double* above)>;

  Tails tails;
  double tolerance;  ///< In log(-log cdf).
  Doubles features;  ///< Ascending depths near which the bulk lies, if they are known.

  /// Depths may come in any order, and may be negative or infinite.
  void evaluate(Span<const double> depths, double* below, double* above, double* density) const;

  /// The depths with these probabilities below them, or above them if `upper`.
  void quantiles(Span<const double> probabilities, bool upper, double* depths) const;

  /// The mean, and the mean square. Either is infinite if the far tail still adds to it.
  std::array<double, 2> moments() const;
};

}  // namespace flawcast::pitting
