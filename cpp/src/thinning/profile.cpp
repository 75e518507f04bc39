// Bounds of profile-likelihood intervals.
#include <algorithm>
#include <cmath>

#include "thinning/fit.hpp"

namespace flawcast::thinning {
namespace {

struct Sample {
  double x, value;
};

// The step from `best` to the root of the secant, or of the inverse parabola if there is one.
double interpolated_step(const Sample& best, const Sample& previous, const Sample& opposite) {
  if (previous.x == opposite.x) {
    return -best.value * (best.x - previous.x) / (best.value - previous.value);
  }
  const double near = (previous.value - best.value) / (previous.x - best.x);
  const double far = (opposite.value - best.value) / (opposite.x - best.x);
  return -best.value * (opposite.value * far - previous.value * near) /
         (far * near * (opposite.value - previous.value));
}

// A root between two samples of opposite sign. Brent (1973), Algorithms for Minimization without
// Derivatives, chapter 4.
template <class Function>
double brent_root(Function function, Sample previous, Sample best, double tolerance) {
  Sample opposite = previous;
  double step = 0, earlier_step = 0;
  for (int round = 0; round < 100; ++round) {
    if ((previous.value < 0) != (best.value < 0)) {
      opposite = previous;
      step = earlier_step = best.x - previous.x;
    }
    if (std::abs(opposite.value) < std::abs(best.value)) {
      previous = best, best = opposite, opposite = previous;
    }
    const double least = (tolerance + 0x1p-50 * std::abs(best.x)) / 2,
                 half = (opposite.x - best.x) / 2;
    if (best.value == 0 || std::abs(half) < least) break;
    const bool improving =
        std::abs(earlier_step) > least && std::abs(best.value) < std::abs(previous.value);
    const double trial = improving ? interpolated_step(best, previous, opposite) : HUGE_VAL;
    const bool accepted =
        2 * std::abs(trial) < std::min(std::abs(earlier_step), 3 * std::abs(half) - least);
    earlier_step = accepted ? step : half;
    step = accepted ? trial : half;
    previous = best;
    best.x += std::abs(step) > least ? step : std::copysign(least, half);
    best.value = function(best.x);
  }
  return best.x;
}

}  // namespace

double profile_bound(const Surface& surface, const Optimum& optimum, int index, int side,
                     double fall, bool rough) {
  const Box& box = surface.box;
  const double unit = index == 0 ? box.unit : 1, edge = (side < 0 ? box.low : box.high)[index];
  Theta theta = optimum.theta;  // each climb starts from the last
  const auto excess = [&](double value) {
    theta[index] = value;
    if (index != 1) theta[1] = std::max(theta[1], box.low[1] + 4);  // no climb leaves no spread
    const Maximum top = surface.maximise(theta, index, rough ? 1e-2 : 1e-5);
    theta = top.theta;
    return std::sqrt(std::max(optimum.value - top.likelihood.value, 0.0)) - std::sqrt(fall);
  };
  const double variance = optimum.covariance[index][index];
  const double error = variance > 0 ? std::sqrt(variance) : unit;
  Sample near{optimum.theta[index], -std::sqrt(fall)};
  for (double step = std::min(std::sqrt(2 * fall) * error, unit);
       near.x != edge && step > 0 && surface.status.ok(); step *= 1.5) {
    Sample far{std::abs(edge - near.x) > step ? near.x + side * step : edge, 0};
    far.value = excess(far.x);
    if (far.value >= 0)
      return brent_root(excess, near, far, (rough ? 0.03 : 1e-8) * std::min(error, unit));
    near = far;
  }
  return fall > 0 ? side * HUGE_VAL : near.x;
}

}  // namespace flawcast::thinning
