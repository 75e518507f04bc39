// The field model of thinning. The loss measured on component i at outage j is
//
//   y = a_i + r_i L(t) + W_i(L(t)) + b_j + e
//
// with a normal error a in the initial wall, a random rate r, an exposure clock L, a Brownian
// motion W, an offset b that the outage's readings share, and sizing error e. Ages and losses
// should be scaled to be of order one.
#pragma once

#include "base/dispatch.hpp"
#include "base/threads.hpp"
#include "flawcast/thinning.hpp"

namespace flawcast {
namespace field {

/// Component i has the visits from begin[i] up to end[i], in order of age.
struct Plant {
  Span<const std::int64_t> begin, end;
  Span<const double> predicted;  ///< A component's exposure is this times the clock.
  Span<const double> installed;  ///< The plant's age when it entered service.
  Span<const double> present;    ///< Its age when the future begins: its last visit's, or later.
  Span<const double> time, loss, repeats;  ///< A visit's age, mean loss and number of readings.
  Span<const std::int64_t> outage;         ///< A visit's outage, unless there are none.
  std::size_t outages = 0;
  Span<const double> changes;  ///< The plant's ages at which the pace changes, in rising order.
  double origin = 0;           ///< The power-law clock starts this long before age zero.
  double latest = 1;           ///< The clock advances by one in the unit of age that ends here.
  bool no_nominal = false;     ///< Whether only differences between a component's visits count.
  double wall_variance = 0;    ///< Of an initial wall that the readings cannot show.
  thinning::Family family = thinning::Family::lognormal;
};

/// A row of parameters has these columns, and then the factor on the pace at each change.
enum Column : std::size_t {
  kLocation,
  kSpread,
  kError,
  kInitialSd,
  kWanderSd,
  kOutageSd,
  kPower,
  kFactors
};

/// A scenario is a row of parameters, then these, and then each outage's offset.
enum Shared : std::size_t {
  kFuture,  ///< The factor on all future thinning.
  kShift,   ///< What the offsets' part along the clock adds to every rate,
  kPivot,   ///< and the exposure at which it adds nothing to the loss.
  kOffsets
};

/// A row of the likelihood's results has these columns, and then each outage's offset.
enum Outcome : std::size_t {
  kLogLikelihood,  ///< Of the visits' means. It is minus infinity where a quadrature failed.
  kClockNorm,      ///< The length of the vector of the outages' exposures, less their pivot.
  kClockPivot,
  kFoundOffsets
};

/// Newton's method for the offsets, which Laplace's approximation then integrates out.
struct OffsetSearch {
  Span<const double> start;
  int passes = 20;
  double tolerance = 1e-4;  ///< Of twice the gain in log-likelihood that a step promises.
  /// Empty, or a row of standard normal numbers for each row of parameters. The offsets that are
  /// returned are then a draw from their posterior, and not its mode.
  Span<const double> noise;
};

inline std::size_t parameter_count(const Plant& plant) { return kFactors + plant.changes.size(); }
inline std::size_t scenario_size(const Plant& plant) {
  return parameter_count(plant) + kOffsets + plant.outages;
}

/// The marginal log-likelihood at each row of parameters.
Status likelihood(const Plant& plant, Span<const double> parameters, const OffsetSearch& search,
                  Span<double> outcomes, const Control& control);

enum class Quantity : int {
  rate = 0,       ///< Given an age, without the allowance for the future.
  loss = 1,       ///< Given an age.
  shortfall = 2,  ///< The same, plus what the readings cannot show of the initial wall.
  reading = 3,    ///< The loss that a new outage would measure at a given age.
  life = 4,       ///< The age at which the shortfall reaches a given amount.
};

/// A life has no mean or sd here.
enum class Function : int { pdf = 0, cdf = 1, sf = 2, ppf = 3, isf = 4, mean = 5, sd = 6 };

/// What is wanted of each component. `given` and `at` have a row of `columns` for each.
struct Request {
  enum class Kind {
    averaged,     ///< For each column, its quantity's function over all scenarios.
    conditional,  ///< For each column and scenario, the chance that the life ends by age `at`.
    paths,        ///< For each column, draw and scenario, the shortfall at age `at`.
  } kind = Kind::averaged;
  std::size_t columns = 0;
  Span<const int> quantity, function;
  Span<const double> given, at;
  /// For paths, an array (draws, columns + 2, scenarios). The first of each draw's rows is uniform
  /// and the others are standard normal.
  Span<const double> noise;
};

/// Forecasts from scenarios whose weights sum to one. `answers` has a block for each component.
Status forecast(const Plant& plant, Span<const double> scenarios, Span<const double> weights,
                const Request& request, Span<double> answers, const Control& control);

struct Range {
  std::size_t first, last;
};

}  // namespace field

FLAWCAST_PER_LEVEL(void field_likelihood(const field::Plant&, Span<const double> parameters,
                                         const field::OffsetSearch&, field::Range rows,
                                         Span<double> outcomes, Job&));

FLAWCAST_PER_LEVEL(void field_forecast(const field::Plant&, Span<const double> scenarios,
                                       Span<const double> weights, const field::Request&,
                                       field::Range components, Span<double> answers, Job&));

}  // namespace flawcast
