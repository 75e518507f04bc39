// The cumulative distribution between the points of an even grid, from running sums of the density.
//
// A running sum up to point j is a smooth function's value at j + 1/2, and the mean of that
// function over one step is the cumulative distribution (the Euler-Maclaurin formula). The
// polynomial through sixteen sums approximates the function.
#pragma once

#include <algorithm>
#include <array>

#include "thinning/grid.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

inline constexpr std::size_t kStencilHalf = SharedGrid::kMargin, kStencilTerms = 8;

/// For the sum at m + 1/2: its part in each power of t, and in the two highest differences.
using StencilWeights = std::array<std::array<double, kStencilTerms + 2>, kStencilHalf>;

constexpr StencilWeights stencil_weights() {
  constexpr std::size_t kSize = 2 * kStencilHalf;
  StencilWeights table{};
  for (std::size_t m = 0; m < kStencilHalf; ++m) {
    double basis[kSize] = {1};  // Lagrange's, in powers of t
    for (std::size_t other = 0; other < kSize; ++other) {
      if (other == kStencilHalf + m) continue;
      const double root = static_cast<double>(other) - (kStencilHalf - 0.5);
      const double scale = 1 / (static_cast<double>(m) + 0.5 - root);
      for (std::size_t n = kSize; n-- > 0;)
        basis[n] = ((n ? basis[n - 1] : 0) - root * basis[n]) * scale;
    }
    for (std::size_t n = 0; n < kStencilTerms; ++n) {  // the mean of (t + v)^(n + j) over |v| < 1/2
      double binomial = 1;
      for (std::size_t j = 0; n + j < kSize; j += 2) {
        table[m][n] += basis[n + j] * binomial / static_cast<double>(j + 1);
        binomial *= static_cast<double>((n + j + 1) * (n + j + 2)) /
                    static_cast<double>(4 * (j + 1) * (j + 2));
      }
    }
    double factorial = 1;
    for (std::size_t n = 2; n < kSize - 1; ++n) factorial *= static_cast<double>(n);
    table[m][kStencilTerms] = basis[kSize - 2] * factorial;
    table[m][kStencilTerms + 1] = basis[kSize - 1] * factorial * (kSize - 1);
  }
  return table;
}

class Stencil {
 public:
  /// About each lane's point of the grid, which is a whole number.
  FLAWCAST_INLINE Stencil(const SharedGrid& grid, Vec point) {
    Vec sums[2 * kHalf];
    double points[kLanes];
    store(points, point);
    // Lanes are alike, so that few points differ. That makes this cheaper than a gather.
    const auto from = [&](std::size_t l) {
      return &grid.running[static_cast<std::size_t>(static_cast<int>(points[l]))];
    };
    std::copy_n(from(0), 2 * kHalf, sums);
    Mask done = point == Vec(points[0]);
    for (std::size_t l = 1; l < kLanes && !all(done); ++l) {
      const Mask same = point == Vec(points[l]);
      if (!any(same & !done)) continue;
      const Vec* own = from(l);
      for (std::size_t m = 0; m < 2 * kHalf; ++m) sums[m] = select(same, own[m], sums[m]);
      done = done | same;
    }
    static constexpr StencilWeights kWeights = stencil_weights();
    for (Vec& term : terms_) term = 0.0;
    for (std::size_t m = 0; m < kHalf; ++m) {
      const Vec pair[2] = {sums[kHalf + m] + sums[kHalf - 1 - m],
                           sums[kHalf + m] - sums[kHalf - 1 - m]};
      for (std::size_t n = 0; n < kTerms + 2; ++n)
        terms_[n] = fma(pair[n % 2], Vec(kWeights[m][n]), terms_[n]);
    }
  }

  /// The mass below the point plus `t` steps, for `t` within about a half.
  FLAWCAST_INLINE Vec at(Vec t) const {
    Vec value = terms_[kTerms - 1];
    for (std::size_t n = kTerms - 1; n-- > 0;) value = fma(value, t, terms_[n]);
    return value;
  }

  /// The `t` below which this mass lies, or NaN.
  FLAWCAST_INLINE Vec solve(Vec mass) const {
    const Vec inverse = 1.0 / terms_[1], linear = (mass - terms_[0]) * inverse;
    Vec t = linear - terms_[2] * inverse * linear * linear, value = terms_[kTerms - 1], slope = 0.0;
    for (std::size_t n = kTerms - 1; n-- > 0;) {
      slope = fma(slope, t, value), value = fma(value, t, terms_[n]);
    }
    // Two steps of Newton's method, with one slope.
    const Vec reach = 1.0 / slope;
    t = xsimd::fnma(value - mass, reach, t);
    const Vec step = (at(t) - mass) * reach;
    t -= step;
    return select((abs(step) < Vec(2e-4)) & (abs(t) < Vec(0.75)), t, Vec(kNotANumber));
  }

  /// About the largest error of at(), from the highest differences of the sums.
  FLAWCAST_INLINE Vec error() const {
    return 3e-6 * (abs(terms_[kTerms]) + abs(terms_[kTerms + 1]));
  }

 private:
  static constexpr std::size_t kHalf = kStencilHalf, kTerms = kStencilTerms;

  Vec terms_[kTerms + 2];
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
