// Wall thinning, when each component thins at its own constant rate and the rates are random across
// components: the marginal likelihood of the readings, its maximum, and each component's life.
#pragma once

#include <cstdint>

#include "flawcast/core.hpp"

namespace flawcast::thinning {

/// Readings, grouped by component. Component i has the rows from begin[i] up to end[i], so one
/// array of n + 1 offsets can serve as both.
struct Readings {
  Span<const std::int64_t> begin, end;
  Span<const double> time;   ///< The component's age at each reading.
  Span<const double> value;  ///< The measured thickness, or the measured loss.
  bool is_loss = false;
  /// The mean initial wall: one value, or one for each component. Loss readings need none.
  Span<const double> initial;
  double initial_sd = 0;  ///< Above zero, the initial wall is normal.
  /// Empty, one value, or one for each component. A rate is then this times the family's variable.
  Span<const double> predicted;
  /// Empty, or how many times each component counts in the totals.
  Span<const double> weight = {};
};

///            location          spread
/// lognormal  mean of log rate  sd of log rate
/// gamma      log of the mean   1 / sqrt(shape)
/// weibull    log of the scale  1 / shape
/// normal     mean              sd
enum class Family : int { lognormal = 0, gamma = 1, weibull = 2, normal = 3 };

/// The distribution of measured minus true thickness, also when the readings are of loss.
struct Error {
  bool is_gev = false;
  double location = 0;  ///< For normal error, the bias.
  double scale = 0;     ///< For normal error, the sd.
  double shape = 0;     ///< GEV only. Above zero, the upper tail is heavy.
};

struct Parameters {
  Family family = Family::lognormal;
  double location = 0;
  double spread = 0;
  Error error;
};

/// Which derivatives to compute: none, those in location and log(spread), or also those in
/// log(error.scale), which needs normal error.
enum class Derivatives : int { none = 0, population = 2, all = 3 };

/// The log density of all readings, and its derivatives in the order above. Others are zero.
struct Likelihood {
  double value = 0;
  double gradient[3] = {};
  double hessian[3][3] = {};
};

/// Results for each component. Leave empty any that is not wanted.
struct Details {
  Span<double> loglik;
  Span<double> rate;    ///< The rate where the integrand peaks.
  Span<double> misfit;  ///< Twice the log integrand's shortfall there, much like a chi-square.
};

/// Integrates each component's rate out, to about 1e-7 or better in its log-likelihood, or returns
/// Code::numerical. With one thread it does not allocate.
FLAWCAST_API Status likelihood(const Readings& readings, const Parameters& parameters,
                               Derivatives derivatives, Likelihood& result,
                               const Details& details = {}, const Control& control = {});

/// The maximum-likelihood estimate.
struct Fit {
  Parameters parameters;
  double loglik = 0;
  /// The inverse of the observed information, in the order of `Derivatives`. What is not estimated
  /// has zeros, and the diagonal is infinite if the information has no inverse.
  double covariance[3][3] = {};
  bool converged = false;
  /// The error explains all the scatter. The spread is then a tiny one that stands for zero.
  bool no_spread = false;
};

/// A population of rates, averaged over `nodes` with `weights` that sum to one. A known population
/// has one node. Nodes may differ in location, spread and a normal error's sd, and the heaviest
/// comes first.
struct Population {
  Span<const Parameters> nodes;
  Span<const double> weights;
};

/// No quadrature has more nodes.
inline constexpr std::size_t kMaxNodes = 3600;

/// Buffers for the posterior of the parameters, of which fit() fills `count` elements.
struct Quadrature {
  Population population() const { return {nodes.subspan(0, count), weights.subspan(0, count)}; }

  Span<Parameters> nodes;
  Span<double> weights;
  std::size_t count = 0;
};

/// Fits the family's location and spread, and the sd of a normal error whose `scale` is zero.
/// Forecasts from the optional `quadrature` allow for the uncertainty of those parameters.
FLAWCAST_API Status fit(const Readings& readings, Family family, const Error& error, Fit& result,
                        Quadrature* quadrature = nullptr, const Control& control = {});

/// What is wanted of a component's life, the age at which it reaches its limit.
struct LifeForecast {
  Span<const double> levels;  ///< Probabilities, such as 0.05.
  Span<double> lives;         ///< Takes the life's quantile at each level.
  Span<const double> ages;
  Span<double> probabilities;  ///< Takes the probability of having reached the limit by each age.
};

/// Forecasts one component from its own readings, which may be none. `limit` is a wall or, with no
/// initial wall, a loss. With a population of one node it does not allocate.
FLAWCAST_API Status forecast_life(const Readings& readings, std::size_t component,
                                  const Population& population, double limit,
                                  const LifeForecast& wanted);

}  // namespace flawcast::thinning
