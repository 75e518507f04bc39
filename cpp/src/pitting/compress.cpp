// A sum over readings of a function that is smooth on the scale of the sizing error needs few
// terms: each run of close readings is replaced by the Gauss rule of their own distribution.
#include <algorithm>
#include <cmath>
#include <utility>

#include "pitting/model.hpp"

namespace flawcast::pitting {
namespace {

constexpr std::size_t kPseudoReadings = 4;  // for one run; polynomials up to degree 7 are exact

/// The monic polynomials that are orthogonal over a run: p[k + 1] = (x - a[k]) p[k] - b[k] p[k -
/// 1].
struct Orthogonal {
  std::size_t order = 0;
  double a[kPseudoReadings]{}, b[kPseudoReadings]{}, norm[kPseudoReadings]{};

  struct Value {
    double value, slope, christoffel;
  };

  Value at(double x) const {
    double value = 1, before = 0, slope = 0, slope_before = 0, christoffel = 0;
    for (std::size_t k = 0; k < order; ++k) {
      christoffel += value * value / norm[k];
      const double next = (x - a[k]) * value - b[k] * before;
      const double next_slope = (x - a[k]) * slope - b[k] * slope_before + value;
      before = std::exchange(value, next);
      slope_before = std::exchange(slope, next_slope);
    }
    return {value, slope, christoffel};
  }
};

/// By Stieltjes' procedure, on points from 0 to 1. It stops early if they form fewer clusters.
Orthogonal orthogonal_over(const Doubles& points, const double* counts) {
  Orthogonal p;
  Doubles value(points.size(), 1.0), before(points.size());
  for (std::size_t k = 0; k < kPseudoReadings; ++k) {
    double norm = 0, moment = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      norm += counts[i] * value[i] * value[i];
      moment += counts[i] * value[i] * value[i] * points[i];
    }
    if (k > 0 && norm < 1e-14) break;
    p.a[k] = moment / norm;
    p.b[k] = k > 0 ? norm / p.norm[k - 1] : 0;
    p.norm[p.order++] = norm;
    for (std::size_t i = 0; i < points.size(); ++i) {
      before[i] = std::exchange(value[i], (points[i] - p.a[k]) * value[i] - p.b[k] * before[i]);
    }
  }
  return p;
}

void append_gauss_rule(Span<const double> readings, const double* counts, Tally& out) {
  const double low = readings[0], width = readings[readings.size() - 1] - low;
  Doubles points(readings.begin(), readings.end());
  for (double& point : points) point = (point - low) / width;
  const Orthogonal p = orthogonal_over(points, counts);
  double roots[kPseudoReadings];
  for (std::size_t i = 0; i < p.order; ++i) {  // Newton's method, with earlier roots divided out
    double x = -0.1, step = 1;
    for (int iteration = 0; iteration < 200 && std::abs(step) > 1e-13; ++iteration) {
      const Orthogonal::Value here = p.at(x);
      double found = 0;
      for (std::size_t j = 0; j < i; ++j) found += 1 / (x - roots[j]);
      x -= step = here.value / (here.slope - here.value * found);
    }
    roots[i] = x;
    out.values.push_back(low + width * x);
    out.counts.push_back(1 / p.at(x).christoffel);
  }
}

}  // namespace

Model compressed(Model model, int refinement) {
  const double width = std::ldexp(3 * model.error, -refinement);
  const Doubles& readings = model.readings;
  Tally fewer;
  for (std::size_t first = 0, end = 0; first < readings.size(); first = end) {
    while (end < readings.size() && readings[end] <= readings[first] + width) ++end;
    if (end - first > kPseudoReadings && readings[end - 1] > readings[first]) {
      append_gauss_rule({&readings[first], end - first}, &model.counts[first], fewer);
      continue;
    }
    for (std::size_t i = first; i < end; ++i) {
      fewer.values.push_back(readings[i]);
      fewer.counts.push_back(model.counts[i]);
    }
  }
  model.readings = std::move(fewer.values);
  model.counts = std::move(fewer.counts);
  return model;
}

}  // namespace flawcast::pitting
