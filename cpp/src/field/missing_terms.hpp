// Score tests of the constant-rate model against the terms of the field model, in one pass.
#pragma once

#include "flawcast/thinning.hpp"

namespace flawcast::field {

/// Each test's statistic as a standard normal score, which is large if the term is missing and NaN
/// if the readings cannot test it.
struct MissingTerms {
  double initial_wall, wander, offsets;
  double outages;  ///< How many were found after age zero. Counting stops a little above sixty.
};

struct ConstantFit {
  double bias = 0, error_variance = 0, rate_variance = 0;
  bool error_known = false;
  Span<const double> stamp;  ///< Each reading's date or age.
  double window = 0;         ///< Stamps this near an outage's first belong to it.
};

MissingTerms missing_terms(const thinning::Readings& readings, const ConstantFit& fit);

}  // namespace flawcast::field
