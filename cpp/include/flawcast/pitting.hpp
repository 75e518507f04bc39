// The population of pits behind one inspection's list of depths (Mao, Yuan and Pandey's model).
//
// A unit has Poisson(lambda) pits whose depths h, as fractions of the wall, exceed x with
// probability exp(-gamma x^beta), or by another Family. A pit is listed if its tube is inspected,
// it is detected, and its reading, after rounding, reaches the reporting threshold.
#pragma once

#include <limits>

#include "flawcast/core.hpp"
#include "flawcast/pod.hpp"

namespace flawcast::pitting {

struct Inspection {
  Span<const double> readings;  ///< In any order. There may be none.
  Span<const double> counts;    ///< How often each reading occurs. Empty means once each.
  pod::Curve pod;
  double error = 0;       ///< A reading is intercept + slope h + a normal error with this sd.
  double resolution = 0;  ///< Readings are rounded to multiples of this. Zero means not rounded.
  double report_threshold = -std::numeric_limits<double>::infinity();
  double coverage = 1;  ///< The share of the unit's tubes that was inspected.
  double intercept = 0, slope = 1;
};

/// Gamma priors for gamma and lambda, and for beta a Beta(r, t) stretched over [low, high] and
/// cut off below `beta_floor`.
struct Prior {
  double gamma_shape, gamma_rate;
  double beta_r, beta_t, beta_low, beta_high, beta_floor;
  double lambda_shape, lambda_rate;
};

/// Weak enough for shallow and deep populations alike. It is flawcast.pitting.Prior().
inline constexpr Prior kDefaultPrior{0.1, 1e-5, 0.2, 5, 0, 15, 0.5, 0.05, 1e-6};

enum class Method : int {
  collapsed = 0,  ///< Hidden pits integrated out. Draws are nearly independent.
  gibbs = 1,      ///< The same posterior by data augmentation.
  published = 2,  ///< The paper's steps as printed, which are biased.
};

struct Sampling {
  Method method = Method::collapsed;
  std::size_t chains = 4, draws = 5000, warmup = 100;  ///< Draws and warm-up are for each chain.
  std::uint64_t seed = 0;
};

/// The caller's buffers, chain after chain. The last two are optional, and `collapsed` takes
/// neither.
struct Draws {
  Span<double> gamma, beta, lambda;  ///< (chains, draws)
  Span<double> missed;               ///< (chains, draws): the pits that are not in the list
  /// (chains, kept, listed pits): true depths, by ascending reading, at `kept` evenly spaced draws.
  Span<double> depths;
};

/// The sampler refines its quadrature until the log posterior is this accurate.
inline constexpr double kTolerance = 1e-4;

struct Report {
  int refinement = 0;     ///< How often the quadrature was refined.
  double error = 0;       ///< The largest error seen in the log posterior, against a finer rule.
  double acceptance = 0;  ///< Of the Metropolis step on the parameters.
};

/// Draws from the posterior, a chain to a task. Check `report.error` against kTolerance.
FLAWCAST_API Status sample(const Inspection& inspection, const Prior& prior,
                           const Sampling& sampling, const Draws& draws, Report& report,
                           const Control& control = {});

/// The distribution of true depth. All but the Weibull take only lambda's part of a Prior.
enum class Family : int {
  weibull = 0,
  lognormal = 1,
  two_weibull = 2,  ///< A mixture with a minority of deeper pits.
  average = 3,      ///< Of the three, each weighted by its evidence.
};

/// The probability that some pit is through the wall, and its range over the families that have at
/// least 1 % of the weight. Judge a limit by `high`.
struct Leak {
  double probability = 0, low = 0, high = 0;
};

/// The answers for the unit that was inspected, given its readings, and for a like unit: a fresh
/// one from the same population.
struct Assessment {
  /// The caller's buffers, for a quantile of the deepest pit at each probability. Either may be
  /// empty. A depth is 0 where there may be no pit, and above 1 through the wall.
  Span<double> deepest_inspected, deepest_like;
  Leak leak_inspected, leak_like;
  double weights[3] = {};  ///< Of each Family in the answers.
  double error = 0;        ///< As Report::error.
  /// The fewest effective draws of a family that was importance sampled, or infinity.
  double effective_size = 0;
};

/// With fewer effective draws than this, an assessment is not to be relied on.
inline constexpr double kLeastEffectiveSize = 400;

/// The deepest pit and the leak probability, by quadrature over the posterior. The Weibull's
/// answers do not depend on `seed`. Check `out.error` against kTolerance, and `out.effective_size`
/// against kLeastEffectiveSize.
FLAWCAST_API Status assess(const Inspection& inspection, const Prior& prior, Family family,
                           std::uint64_t seed, Span<const double> probabilities, Assessment& out,
                           const Control& control = {});

}  // namespace flawcast::pitting
