// The questions of flawcast/markov.hpp, answered from the runs themselves.
#pragma once

#include "flawcast/markov.hpp"

namespace flawcast::markov {

/// As `count_transitions`, with each run counted by its weight.
Status weigh_transitions(const Paths& paths, Span<const double> weights, Span<const double> edges,
                         Span<const std::int64_t> breaks, Span<double> counts,
                         const Control& control = {});

/// A `Pathwise` model with its runs sorted by life, and its POD evaluated.
struct Runs {
  /// The rising ages at which the runs fail. One that never does has any age beyond the horizon.
  Span<const std::int64_t> life;
  /// (ages, runs): the probability that an inspection misses the run at that age. It covers the
  /// ages up to the horizon or the longest life, and may be empty if there is no inspection.
  Span<const double> miss;
  Span<const double> weight;  ///< The probability of each run.
  /// Empty, or what each run's failure counts for. "Failed" is then the expected loss.
  Span<const double> loss;
  /// The values that the yearly probability of initiation may have, and the probability of each,
  /// given any clean record.
  Span<const double> initiation, initiation_weight;
  bool cracked = false;
  double miss_correlation = 0;
  bool coarse = false;  ///< Whether three digits are enough in the sum over correlated misses.
  std::int64_t clean_until = -1;
};

/// Fills `states`, of shape (years + 1, 3), with the probabilities of sound, cracked and failed.
Status propagate(const Runs& runs, Span<const std::uint8_t> schedule, Span<double> states,
                 const Control& control = {});

/// Fills `record`, of shape (initiations, years + 1, 2), with the probabilities that nothing has
/// been found or has failed up to each year, and that the first such event is a find in that year.
Status record_probabilities(const Runs& runs, Span<const std::uint8_t> schedule,
                            Span<double> record, const Control& control = {});

/// As `compare` for a chain.
Status compare(const Runs& runs, Span<const std::uint8_t> schedules, Span<double> failed,
               const Control& control = {});

/// The probability of failure by the horizon with each row of `weights` in place of the runs' own,
/// as for a bootstrap.
Status reweigh(const Runs& runs, Span<const std::uint8_t> schedule, Span<const double> weights,
               Span<double> failed, const Control& control = {});

}  // namespace flawcast::markov
