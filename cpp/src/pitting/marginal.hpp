// The distribution of a quantity from its values at the points of a quadrature.
//
// The points of a lattice are too far apart for their weighted order statistics. So each is spread
// over the range that the quantity covers between its neighbours, by a kernel of sixth order,
// which removes the steps and adds no variance.
#pragma once

#include <cstdint>

#include "base/dispatch.hpp"
#include "pitting/model.hpp"

namespace flawcast::pitting {

struct Marginal {
  /// Adds points. `values` is shaped (layers, points), where layers are a further axis of the
  /// lattice, and a value's weight is its layer's times its point's. Points without `neighbours`
  /// are not spread.
  void add(Span<const double> values, Span<const double> layer_weights, Span<const double> weights,
           Span<const std::int32_t> neighbours);

  double cdf(double x) const;
  double quantile(double probability) const;

  Doubles value, weight, inverse_width;
  double least = kInfinity, most = -kInfinity, total = 0;
};

}  // namespace flawcast::pitting

namespace flawcast {

/// The weight at or below `x`.
FLAWCAST_PER_LEVEL(double pit_weight_below(const pitting::Marginal& marginal, double x));

}  // namespace flawcast
