// What follows from an inspection for each of some populations. `refinement` is the posterior's.
#pragma once

#include "pitting/populations.hpp"

namespace flawcast::pitting {

/// Writes the distinct readings in ascending order, how often each occurs, and their number.
/// The buffers must be as long as the readings.
Status tally(const Inspection& inspection, Span<double> values, Span<double> counts,
             std::size_t& distinct);

/// (populations, cuts): the share of all pits that is listed with a reading, before rounding, above
/// each cut. A cut may be minus infinity.
Status listed_shares(const Inspection& inspection, int refinement, const Populations& populations,
                     Span<const double> cuts, Span<double> shares, const Control& control = {});

inline constexpr double kLeastLog = -30;  ///< Beyond::log_none stops here.

/// What lies beyond one depth in the inspected unit, for each population.
struct Beyond {
  Span<double> unlisted;  ///< The share of all pits that is deeper and not listed.
  Span<double> log_none;  ///< log P(no listed pit is deeper).
  Span<double> chances;   ///< Optional. (populations, distinct readings): P(such a pit is deeper).
};

Status beyond(const Inspection& inspection, int refinement, const Populations& populations,
              double depth, const Beyond& out, const Control& control = {});

/// (populations, listed pits): a draw of each pit's true depth, by ascending reading.
Status true_depths(const Inspection& inspection, int refinement, const Populations& populations,
                   std::uint64_t seed, Span<double> depths, const Control& control = {});

}  // namespace flawcast::pitting
