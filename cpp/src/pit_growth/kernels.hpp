// The vectorised parts. Each lane of a vector works on its own set of parameters.
#pragma once

#include <memory>

#include "base/dispatch.hpp"
#include "base/threads.hpp"
#include "pit_growth/model.hpp"

namespace flawcast::pit_growth {

/// Sets of parameters, side by side.
struct Batch {
  double values[kParameters][kMaxLanes];
  /// The two counts may be given as the listings that they are expected to cause, which the data
  /// fix well while the totals lie along ridges: those at the first outage, and those of new pits
  /// at all later ones. The likelihood then turns them into totals.
  bool count_as_listings = false, new_rate_as_listings = false;
  /// Set by the likelihood: the share of one mean cycle's new pits that the last outage would list.
  double new_share_listed[kMaxLanes];
};

/// One thread's memory, which starts on a cache line and grows on first use.
class Workspace {
 public:
  double* reserve(std::size_t size) {
    if (room_.size() < size + kMaxLanes) room_.assign(size + kMaxLanes, 0.0);
    void* first = room_.data();
    std::size_t bytes = room_.size() * sizeof(double);
    return static_cast<double*>(std::align(64, size * sizeof(double), first, bytes));
  }

 private:
  std::vector<double> room_;
};

/// The arguments of `exceedance`, and where one batch's answers go.
struct Exceedance {
  const Groups& groups;
  const Cases& cases;
  /// For cases on readings: `chance_read_from` for each case, of a new and then of a known pit.
  const std::vector<std::vector<double>>& events;
  std::size_t draws;  ///< The lanes of the batch that count.
  double *totals, *chances;
};

}  // namespace flawcast::pit_growth

namespace flawcast {

FLAWCAST_PER_LEVEL(void growth_log_likelihood(const pit_growth::Model& model,
                                              pit_growth::Batch& batch, pit_growth::Workspace& work,
                                              double* out));

FLAWCAST_PER_LEVEL(void growth_exceedance(const pit_growth::Model& model,
                                          const pit_growth::Batch& batch,
                                          const pit_growth::Exceedance& task,
                                          pit_growth::Workspace& work, Job& job));

/// Adds the first `draws` lanes' chance of being listed, mean reading and mean square to `out`.
FLAWCAST_PER_LEVEL(void growth_predictions(const pit_growth::Model& model,
                                           const pit_growth::Batch& batch, std::size_t draws,
                                           pit_growth::Workspace& work, double* out));

/// out[i] = sum of weights[k] x values[i + k], for `size` elements rounded up to whole vectors.
FLAWCAST_PER_LEVEL(void growth_correlate(const double* values, Span<const double> weights,
                                         double* out, std::size_t size));

}  // namespace flawcast
