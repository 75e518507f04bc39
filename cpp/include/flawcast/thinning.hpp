// The marginal likelihood of wall readings, when each component thins at its own constant rate and
// the rates are random across components.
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

}  // namespace flawcast::thinning
