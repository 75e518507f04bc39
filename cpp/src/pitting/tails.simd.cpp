#include "pitting/tails.hpp"

#include <algorithm>
#include <cmath>

#include "pitting/families.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

FLAWCAST_INLINE PitTails tails_at(const DepthLanes& lanes, double depth, double log_depth) {
  return depth > 0 ? lanes.tails(Vec(log_depth)) : PitTails{Vec(0.0), Vec(1.0)};
}

template <class TailsOf>
void weighted_means(const pitting::Weighted& posterior, TailsOf tails_of, double& below,
                    double& above) {
  Vec belows(0.0), aboves(0.0);
  for (std::size_t i = 0; i < posterior.populations.size; i += kLanes) {
    const std::size_t left = posterior.populations.size - i;
    const PitTails tails = tails_of(i, left);
    const Vec weight = load(posterior.weight + i, left, 0.0);
    belows = xsimd::fma(weight, tails.below, belows);
    aboves = xsimd::fma(weight, tails.above, aboves);
  }
  below = xsimd::reduce_add(belows);
  above = xsimd::reduce_add(aboves);
}

}  // namespace

void pit_shares_above(const pitting::Populations& populations, double depth, double* out) {
  const double log_depth = std::log(depth);
  for (std::size_t i = 0; i < populations.size; i += kLanes) {
    store(out + i, tails_at({populations, i}, depth, log_depth).above, populations.size - i);
  }
}

void pit_mean_tails(const pitting::Weighted& posterior, double depth, double& below,
                    double& above) {
  const double log_depth = std::log(depth);
  const auto tails_of = [&](std::size_t i, std::size_t) {
    return tails_at({posterior.populations, i}, depth, log_depth);
  };
  weighted_means(posterior, tails_of, below, above);
}

void pit_mean_absence(const pitting::Weighted& posterior, const double* share,
                      const double* log_none, double& none, double& some) {
  // A Poisson number with a gamma-distributed mean m is zero with probability (1 + m/shape)^-shape.
  const double shape = std::min(posterior.count_shape, 1e20);
  const auto tails_of = [&](std::size_t i, std::size_t left) {
    const Vec mean = load(posterior.mean_count + i, left, 0.0) * load(share + i, left, 0.0);
    const Vec x = mean * (1 / shape);
    const Vec series = mean * (1.0 - x * (0.5 - x * (1.0 / 3)));
    const Vec hazard = xsimd::select(x < Vec(1e-4), series, shape * log_unchecked(1.0 + x));
    return tails_of_hazard(log_none ? hazard - load(log_none + i, left, 0.0) : hazard);
  };
  weighted_means(posterior, tails_of, some, none);
}

}  // namespace flawcast::FLAWCAST_LEVEL
