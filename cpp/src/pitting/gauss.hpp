// Gauss-Legendre rules on the unit interval, computed at compile time.
#pragma once

#include <array>
#include <cstddef>

namespace flawcast::pitting {

struct Point {
  double at, weight;
};

/// Each node is a root of the Legendre polynomial, found by Newton's method from the right with
/// the earlier roots divided out.
template <std::size_t kOrder>
constexpr std::array<Point, kOrder> gauss_legendre() {
  std::array<Point, kOrder> points{};
  std::array<double, kOrder> roots{};
  for (std::size_t i = 0; i < kOrder; ++i) {
    double x = 1, slope = 0;
    for (int step = 0; step < 40; ++step) {
      double value = 1, before = 0, found = 0;
      slope = 0;
      for (double n = 1; n <= kOrder; ++n) {
        const double next = ((2 * n - 1) * x * value - (n - 1) * before) / n;
        slope = x * slope + n * value;
        before = value;
        value = next;
      }
      for (std::size_t j = 0; j < i; ++j) found += 1 / (x - roots[j]);
      x -= value / (slope - value * found);
    }
    roots[i] = x;
    points[i] = {(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)};
  }
  return points;
}

}  // namespace flawcast::pitting
