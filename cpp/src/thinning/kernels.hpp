// What the thinning drivers and their vectorised parts term.
#pragma once

#include "base/dispatch.hpp"
#include "base/threads.hpp"
#include "thinning/forecast.hpp"

namespace flawcast {
namespace thinning {

/// Components that are worked on together.
inline constexpr std::size_t kTile = 64;

/// Components that are sorted together, so that like ones can share a grid.
inline constexpr std::size_t kGridBlock = 64 * kTile;

struct Range {
  std::size_t first, last;
};

/// Checks everything but the rows, which each kernel checks as it reads them.
Status validate(const Readings& readings, const Parameters& parameters);

/// The log-likelihood at each of many nodes, which may differ as those of a Population do.
Status likelihoods(const Readings& readings, Span<const Parameters> nodes, Span<double> values,
                   const Control& control);

/// A batch of the queries, about some of the components.
struct ForecastTask {
  const Readings& readings;
  const Population& population;
  const Queries& queries;
  Range components, batch;
  Span<double> answers;
  bool only_missing = false;  ///< Answers that are not NaN are kept.
};

inline constexpr const char* kBadRows =
    "a component's rows are out of range, or hold a negative time or a value that is not finite";
inline constexpr const char* kInaccurate = "the integral over the rate did not reach its accuracy";

/// The constants of a family's log density in z = (x - location) / spread, where x is the log rate
/// or, for the normal family, the rate. Every family peaks at z = 0.
struct Standardised {
  Standardised() = default;
  Standardised(Family family, double location, double spread);

  Family family = Family::normal;
  double location = 0, spread = 1;
  double central_rate = 0;  ///< The rate at z = 0.
  double shape = 1;         ///< 1 / spread^2, the gamma family's shape.
  double log_peak = 0;      ///< The log density at z = 0.
  double peak_slope = -1;   ///< The derivative in log(spread) of log_peak - log(spread),
  double peak_curve = 0;    ///< and its second derivative.
};

}  // namespace thinning

FLAWCAST_PER_LEVEL(Status add_likelihood(const thinning::Readings&, const thinning::Parameters&,
                                         thinning::Derivatives, thinning::Range components,
                                         thinning::Likelihood&, const thinning::Details&, Job&));

FLAWCAST_PER_LEVEL(Status add_likelihoods_on_grids(const thinning::Readings&,
                                                   Span<const thinning::Parameters>,
                                                   thinning::Range components, Span<double> totals,
                                                   Job&));

FLAWCAST_PER_LEVEL(Status answer_adaptively(const thinning::ForecastTask&, Job&));
FLAWCAST_PER_LEVEL(Status answer_on_grids(const thinning::ForecastTask&, Job&));

}  // namespace flawcast
