// Counts and costs of replacements, for components that are independent within each scenario.
#pragma once

#include <cstdint>

#include "flawcast/core.hpp"

namespace flawcast::planning {

/// Probabilities laid out as (scenarios, outages, rows), with rows varying fastest.
struct Chances {
  Span<const double> values;
  std::size_t scenarios = 0, outages = 0, rows = 0;
};

/// The distribution of each outage's count, where row i stands for `sizes[i]` components that each
/// fall due with its chance. It is the weighted sum over scenarios of Poisson-binomial
/// distributions, from which masses below 1e-20 are dropped. `masses` is (outages, sum of sizes +
/// 1).
Status counts(const Chances& chances, Span<const std::int64_t> sizes, Span<const double> weights,
              Span<double> masses, const Control& control = {});

/// Simulates the total cost, `draws[k]` times for scenario k. A row is one component, and its
/// chances are those of having fallen due by each outage, so they must not fall. `prices` is
/// (rows, outages), and `totals` takes the draws of one scenario after another.
Status costs(const Chances& chances, Span<const double> prices, Span<const std::int64_t> draws,
             std::uint64_t seed, Span<double> totals, const Control& control = {});

}  // namespace flawcast::planning
