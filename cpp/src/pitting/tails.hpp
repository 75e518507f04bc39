// The distribution functions of depth under a posterior: of one pit, and of the deepest.
#pragma once

#include "base/dispatch.hpp"
#include "pitting/depth_distribution.hpp"

namespace flawcast::pitting {

/// A family with less weight than this does not widen a range, nor raise a warning.
inline constexpr double kPlausibleShare = 0.01;

enum class Quantity : int { one_pit = 0, deepest_like = 1, deepest_inspected = 2 };

/// The distribution of a quantity, averaged over the families. It views all its arguments.
DepthDistribution distribution_of(Quantity quantity, const Model& model,
                                  Span<const Weighted> families, const Control& control);

/// The probability that some pit is deeper than `depth`, and its range over the families.
Leak leak_of(bool inspected, double depth, const Model& model, Span<const Weighted> families,
             const Control& control);

}  // namespace flawcast::pitting

namespace flawcast {

/// For each population, the share of its pits that is deeper than `depth`.
FLAWCAST_PER_LEVEL(void pit_shares_above(const pitting::Populations& populations, double depth,
                                         double* out));

/// The weighted means of the probabilities that one pit is within `depth`, and beyond it.
FLAWCAST_PER_LEVEL(void pit_mean_tails(const pitting::Weighted& posterior, double depth,
                                       double& below, double& above));

/// The weighted means of the probabilities of no pit and of some, among a Poisson number that is
/// each population's `share` of lambda, and others that are absent with `log_none`, if not null.
FLAWCAST_PER_LEVEL(void pit_mean_absence(const pitting::Weighted& posterior, const double* share,
                                         const double* log_none, double& none, double& some));

}  // namespace flawcast
