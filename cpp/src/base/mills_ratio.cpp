#include "base/mills_ratio.hpp"

#include <cmath>

namespace flawcast::mills {

// Interpolates at Chebyshev's points.
std::array<double, kTerms> polynomial() {
  constexpr double kLeast = 1 / (1 + kBend * kReach), kHalfTurn = 3.141592653589793;
  std::array<double, kTerms> t{}, c{};
  for (std::size_t k = 0; k < kTerms; ++k) {
    const double angle = kHalfTurn * (static_cast<double>(k) + 0.5) / kTerms;
    t[k] = kLeast + (1 - kLeast) * 0.5 * (1 + std::cos(angle));
    const double z = (1 / t[k] - 1) / kBend;
    c[k] = 0.5 * std::erfc(z * std::sqrt(0.5)) * std::exp(0.5 * z * z) / t[k];
  }
  // Divided differences, and then powers of t (Bjorck and Pereyra 1970).
  for (std::size_t order = 1; order < kTerms; ++order) {
    for (std::size_t k = kTerms - 1; k >= order; --k) {
      c[k] = (c[k] - c[k - 1]) / (t[k] - t[k - order]);
    }
  }
  for (std::size_t order = kTerms - 1; order-- > 0;) {
    for (std::size_t k = order; k + 1 < kTerms; ++k) c[k] -= t[order] * c[k + 1];
  }
  return c;
}

}  // namespace flawcast::mills
