// A mixture of multivariate Student distributions, fitted to weighted points by
// expectation-maximisation. It is the proposal of the importance sampler.
#pragma once

#include "pitting/model.hpp"
#include "pitting/streams.hpp"

namespace flawcast::pitting {

inline constexpr double kFreedom = 6;  ///< Of every component. The kernels rely on this value.

using Vector = std::array<double, kMostParameters>;
using Matrix = std::array<Vector, kMostParameters>;  ///< Only the lower triangle is used.

struct Component {
  double share = 0;
  Vector mean{};
  Matrix scatter{}, root{}, inverse_root{};
  double peak = 0;  ///< Its density at its mean, before its share.
};

/// Weighted sums of the points that one component accounts for, measured from its mean.
struct Moments {
  double mass = 0, squared_mass = 0, precision = 0;
  Vector first{};
  Matrix second{};
};

/// The first component is the standard one and keeps its small share, which bounds the weights
/// under a standard normal prior.
struct Mixture {
  /// The standard component alone. `dimensions` is 2 or 5.
  explicit Mixture(std::size_t dimensions);

  /// Fits `count` further components to points shaped (dimensions, weights), from where they are.
  void fit(const Doubles& points, const Doubles& weights, std::size_t count, Random& random);

  /// Writes points shaped (dimensions, count). `count` is a multiple of twice kMaxLanes.
  void draw(LaneStreams& streams, std::size_t count, double* points) const;

  std::size_t dimensions;
  std::vector<Component> components;
};

}  // namespace flawcast::pitting

namespace flawcast {

/// The log of the standard normal density over the mixture's, at whole vectors of points.
FLAWCAST_PER_LEVEL(void pit_log_prior_ratios(const pitting::Mixture& mixture, const double* points,
                                             std::size_t count, double* out));

/// The expectation step: each component's moments over whole vectors of weighted points.
FLAWCAST_PER_LEVEL(void pit_mixture_moments(const pitting::Mixture& mixture, const double* points,
                                            Span<const double> weights, pitting::Moments* out));

/// The factors that turn normal draws into Student's. `count` is a multiple of kMaxLanes.
FLAWCAST_PER_LEVEL(void pit_student_factors(pitting::LaneStreams& streams, double* out,
                                            std::size_t count));

}  // namespace flawcast
