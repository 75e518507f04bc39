// Posterior predictive checks: whether the fitted populations, seen through the POD and the sizing
// error, describe the list of readings.
#pragma once

#include "pitting/populations.hpp"

namespace flawcast::pitting {

/// P-values, given the number of readings. Small values are misfits.
struct Predictive {
  double deep_tail = 1, shallow_end = 1, shape = 1;
};

/// Compares the deepest readings, the shallowest, and up to ten bins of all, with the model.
Status predictive(const Inspection& inspection, Span<const Weighted> families, Predictive& out,
                  const Control& control = {});

}  // namespace flawcast::pitting
