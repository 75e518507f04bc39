// An inspection after checking, with its readings moved to the scale of true depth.
#pragma once

#include <vector>

#include "pitting/answers.hpp"

namespace flawcast::pitting {

inline constexpr double kPi = 3.141592653589793;

using Doubles = std::vector<double>;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Distinct readings in ascending order, and how often each occurs.
struct Tally {
  Doubles values, counts;
};

Tally tally_of(const Inspection& inspection);

struct Model {
  explicit Model(const Inspection& inspection);

  Doubles readings, counts;  ///< Distinct and ascending.
  double listed = 0;         ///< The sum of the counts.
  pod::Curve pod;
  double error;     ///< Never zero.
  double half_bin;  ///< Half the resolution, or zero.
  double cut;       ///< A pit is reported if its reading before rounding exceeds this.
  /// If a bin is narrow beside the error, its probability at z errors from the true depth is
  /// exp(-z^2 / 2) times this series in z^2. Otherwise the series is zero.
  std::array<double, 5> bin_series{};
  double coverage;
  double onset;  ///< The POD is zero below this depth.
};

/// The same with each run of close readings replaced by a few weighted pseudo-readings. A run is
/// three sizing errors long, and half as long for each refinement.
Model compressed(Model model, int refinement);

/// Refuses a prior that is out of range, or that leaves the posterior improper.
void check_prior(const Prior& prior, const Model& model);

/// The least beta that a prior allows.
inline double least_beta(const Prior& prior) {
  return prior.beta_floor > prior.beta_low ? prior.beta_floor : prior.beta_low;
}

}  // namespace flawcast::pitting
