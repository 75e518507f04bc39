// A posterior's tail beyond a point, to relative accuracy however small it is.
#pragma once

#include "thinning/grid.hpp"
#include "thinning/laguerre.hpp"
#include "thinning/marginal.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

/// Gauss-Laguerre in u = slope t + curvature t^2 / 2, the fall of the log density at a distance t
/// if it were a parabola.
template <Family kFamily>
class GridTail {
 public:
  /// The tail from x upwards where `side` is 1, and downwards where it is -1.
  FLAWCAST_INLINE GridTail(const SharedGrid& grid, Vec x, Vec side)
      : grid_(grid), x_(x), side_(side) {
    const Vec rate = rate_at(x), stretch = kInLogs ? rate : Vec(1.0);
    Vec density = 0.0, first = 0.0, second = 0.0, coefficients = 0.0;
    for (std::size_t g = 0; g < grid.nodes.groups.size(); ++g) {
      const Curve data = grid.likelihoods[g].at(rate);
      const Vec d1 = data.d1 * stretch,
                d2 = fma(data.d2 * stretch, stretch, kInLogs ? d1 : Vec(0.0));
      for (std::size_t k = grid.nodes.groups[g].first; k < grid.nodes.groups[g].last; ++k) {
        const GridNodes::Node& node = grid.nodes.nodes[k];
        const Curve prior = Prior(node.population, kFamily).at(node.z(x), rate);
        const Vec term = grid.coefficients[k] * small_exp(prior.value + data.value);
        const Vec slope = fma(prior.d1, Vec(node.inverse_spread), d1);
        const Vec bend = fma(prior.d2, Vec(node.inverse_spread * node.inverse_spread), d2);
        density += term, coefficients += grid.coefficients[k];
        first = fma(term, slope, first), second = fma(term, fma(slope, slope, bend), second);
      }
    }
    const Vec inverse = 1.0 / density;
    slope_ = -side * first * inverse;
    curvature_ = max(slope_ * slope_ - second * inverse, 1e-4 * slope_ * slope_);
    vanishes_ = density < 1e-265 * coefficients;
    // There must be no second peak further out. The log density is concave above half the slope.
    const NormalLikelihood& main = grid.likelihoods[0];
    const Mask concave = (rate + rate > main.slope) | (main.log(rate) > Vec(-3.0));
    safe_ = (side > Vec(0.0)) & concave;
    if (!all(safe_)) safe_ = safe_ | single_peak(Prior(grid.nodes.main(), kFamily), main);
  }

  /// The tail's probability in the `wanted` lanes, or NaN where the rules fail their check.
  FLAWCAST_INLINE Vec probability(Mask wanted) const {
    Vec found = select(vanishes_, Vec(0.0), Vec(kNotANumber));
    Mask open = wanted & safe_ & (slope_ > Vec(0.0)) & !vanishes_;
    const Mask far = open & (slope_ * slope_ > 16.0 * curvature_);
    if (any(far)) found = select(far, by_rule(kLaguerre5), found);
    open = open & xsimd::isnan(found);
    if (any(open)) found = select(open, by_rule(kLaguerre12), found);
    return select(safe_, found, Vec(kNotANumber));
  }

 private:
  static constexpr bool kInLogs = kFamily != Family::normal;

  static FLAWCAST_INLINE Vec rate_at(Vec x) { return kInLogs ? bounded_exp(x) : x; }
  /// exp(x) for x up to zero, held far enough above the subnormals to be multiplied by a weight.
  static FLAWCAST_INLINE Vec small_exp(Vec x) { return coarse_exp_unchecked(max(x, Vec(-660.0))); }

  template <std::size_t N>
  Vec by_rule(const LaguerreRule<N>& rule) const {
    const Vec reach = side_ / curvature_;
    Vec x[N], rate[N], stretch[N], density[N];
    for (std::size_t n = 0; n < N; ++n) {
      const Vec root = sqrt(fma(curvature_, Vec(2 * rule.node[n]), slope_ * slope_));
      x[n] = fma(root - slope_, reach, x_), rate[n] = rate_at(x[n]);
      stretch[n] = rule.weight[n] / root, density[n] = 0.0;
    }
    for (std::size_t g = 0; g < grid_.nodes.groups.size(); ++g) {
      Vec data[N];
      grid_.likelihoods[g].log_each(rate, data);
      for (std::size_t k = grid_.nodes.groups[g].first; k < grid_.nodes.groups[g].last; ++k) {
        const GridNodes::Node& node = grid_.nodes.nodes[k];
        const Prior prior(node.population, kFamily);
        const Vec coefficient = grid_.coefficients[k];
        for (std::size_t n = 0; n < N; ++n) {
          const Vec log = prior.at(node.z(x[n]), rate[n]).value + data[n];
          density[n] = fma(coefficient, small_exp(log), density[n]);
        }
      }
    }
    Vec mass = 0.0, highest = 0.0, next = 0.0;
    for (std::size_t n = 0; n < N; ++n) {
      const Vec term = density[n] * stretch[n];
      mass += term;
      highest = fma(term, Vec(rule.highest[n]), highest), next = fma(term, Vec(rule.next[n]), next);
    }
    // The error is near the square of the highest coefficients.
    const Mask resolved = abs(highest) + 0.3 * abs(next) < 3e-4 * mass;
    return select(resolved, mass * (1 / grid_.shape.step), Vec(kNotANumber));
  }

  const SharedGrid& grid_;
  Vec x_, side_, slope_, curvature_;
  Mask vanishes_, safe_;
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
