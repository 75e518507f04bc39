#include "pitting/marginal.hpp"

#include <algorithm>
#include <cmath>

#include "pitting/failure.hpp"

namespace flawcast::pitting {
namespace {

// The kernel's half width in steps of the lattice. A quantity that changes from row to row alone
// has its values in clumps, and needs more.
constexpr double kHalfWidth = 2.2, kClumpedHalfWidth = 3;
constexpr double kLeastWeight = 1e-9;

/// The square of a quantity's change in one step. As the product of the changes on the two sides,
/// it stays small beside a jump.
double squared_step(double here, const double* down, const double* up) {
  if (!down && !up) return 0;
  return std::abs((here - *(down ? down : up)) * (here - *(up ? up : down)));
}

}  // namespace

void Marginal::add(Span<const double> values, Span<const double> layer_weights,
                   Span<const double> weights, Span<const std::int32_t> neighbours) {
  const std::size_t size = weights.size(), layers = layer_weights.size();
  require(values.size() == layers * size && (neighbours.empty() || neighbours.size() == 4 * size),
          "there must be a value for each layer and point, and four neighbours or none");
  for (const std::int32_t index : neighbours) {
    require(index < static_cast<std::int64_t>(size), "a neighbour is not a point");
  }
  for (Doubles* each : {&value, &weight, &inverse_width}) {
    each->reserve(each->size() + values.size());
  }
  for (std::size_t layer = 0; layer < layers; ++layer) {
    const double* row = values.data() + layer * size;
    for (std::size_t i = 0; i < size; ++i) {
      const double mass = layer_weights[layer] * weights[i];
      if (!(mass > kLeastWeight)) continue;
      double squares = squared_step(row[i], layer > 0 ? row + i - size : nullptr,
                                    layer + 1 < layers ? row + i + size : nullptr);
      const auto beside = [&](std::size_t k) {
        return neighbours.empty() || neighbours[4 * i + k] < 0 ? nullptr
                                                               : row + neighbours[4 * i + k];
      };
      squares += squared_step(row[i], beside(2), beside(3));
      const double half_width = squares > 0 ? kHalfWidth : kClumpedHalfWidth;
      squares += squared_step(row[i], beside(0), beside(1));
      value.push_back(row[i]);
      weight.push_back(mass);
      inverse_width.push_back(1 / (half_width * std::sqrt(squares) + 1e-100));
      least = std::min(least, row[i]);
      most = std::max(most, row[i]);
      total += mass;
    }
  }
}

double Marginal::cdf(double x) const {
  return std::clamp(FLAWCAST_DISPATCH(pit_weight_below)(*this, x) / total, 0.0, 1.0);
}

double Marginal::quantile(double probability) const {
  double low = least, high = most, at_low = 0, at_high = 1;
  const double straight = 0.02 * std::min(probability, 1 - probability);
  for (int halving = 0; halving < 40 && at_high - at_low > straight; ++halving) {
    const double middle = (low + high) / 2, found = cdf(middle);
    (found < probability ? low : high) = middle;
    (found < probability ? at_low : at_high) = found;
  }
  return low + (high - low) * (probability - at_low) / std::max(at_high - at_low, 1e-300);
}

}  // namespace flawcast::pitting
