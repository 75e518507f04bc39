// The normal distribution's tail from its density, which a mixture needs as well.
#pragma once

#include <cmath>

#include "field/filter.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

/// Mills' ratio of the tail beyond z >= 0 to the density there, to a relative 1e-9. It is t times a
/// polynomial in t = 1 / (1 + kBend z), which is interpolated at Chebyshev's points.
class MillsRatio {
 public:
  static constexpr double kBend = 0.25, kFarthest = 37;

  MillsRatio() {
    constexpr double kLeast = 1 / (1 + kBend * kFarthest), kPi = 3.141592653589793;
    double t[kSize];
    for (std::size_t k = 0; k < kSize; ++k) {
      const double angle = kPi * (static_cast<double>(k) + 0.5) / kSize;
      t[k] = kLeast + (1 - kLeast) * 0.5 * (1 + std::cos(angle));
      const double z = (1 / t[k] - 1) / kBend;
      c_[k] = std::erfc(z * std::sqrt(0.5)) * std::sqrt(0.5 * kPi) * std::exp(0.5 * z * z) / t[k];
    }
    // Divided differences, and then powers of t (Bjorck and Pereyra 1970).
    for (std::size_t order = 1; order < kSize; ++order) {
      for (std::size_t k = kSize - 1; k >= order; --k) {
        c_[k] = (c_[k] - c_[k - 1]) / (t[k] - t[k - order]);
      }
    }
    for (std::size_t order = kSize - 1; order-- > 0;) {
      for (std::size_t k = order; k + 1 < kSize; ++k) c_[k] -= t[order] * c_[k + 1];
    }
  }

  FLAWCAST_INLINE Vec operator()(Vec t) const {
    const Vec square = t * t;
    Vec even = c_[kSize - 2], odd = c_[kSize - 1];
    for (std::size_t k = kSize - 2; k > 0; k -= 2) {
      even = fma(even, square, Vec(c_[k - 2])), odd = fma(odd, square, Vec(c_[k - 1]));
    }
    return fma(odd, square, even * t);
  }

 private:
  static constexpr std::size_t kSize = 12;
  double c_[kSize];
};

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
