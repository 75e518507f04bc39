// The vector loops of crack growth. They trust their input.
#pragma once

#include "base/dispatch.hpp"
#include "base/threads.hpp"
#include "cracking/pipe_terms.hpp"
#include "flawcast/cracking.hpp"

namespace flawcast::cracking {

inline constexpr std::size_t kRunsInATask = 1024;

static inline double value(Values values, std::size_t i) {
  return values.empty() ? 0 : values[values.size() > 1 ? i : 0];
}

/// Whether one run's pipe collapses with a crack of this depth and half length.
bool collapses(const Cracks& cracks, std::size_t run, double depth, double half_length);

}  // namespace flawcast::cracking

namespace flawcast {

/// K in a pipe, or if `terms` is null in a plate of infinite width.
FLAWCAST_PER_LEVEL(void crack_intensity(const cracking::PipeTerms* terms, double wall,
                                        cracking::Values depth, cracking::Values length,
                                        const cracking::Stress& stress, Span<double> deepest,
                                        Span<double> surface));
/// Grows the runs from `first` up to `last`, which are at most kRunsInATask.
FLAWCAST_PER_LEVEL(Status grow_runs(const cracking::Cracks& cracks,
                                    const cracking::PipeTerms* terms, double tolerance,
                                    const cracking::Growth& growth, std::size_t first,
                                    std::size_t last, Job& job));

}  // namespace flawcast
