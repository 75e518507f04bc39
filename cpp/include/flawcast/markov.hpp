// The Markov model of crack growth and inspection (Männistö, Cronvall and Simola, "A Quantitative
// Method for RI-ISI Assessment"), and the pathwise model, which follows each run instead.
//
// State 0 is sound, state k holds the depths from edge k - 1 up to but not including edge k, and
// the last state is failure. Within a year growth comes first, then any inspection, which returns
// what it finds to sound. A schedule has a byte for each year from 0 to the horizon, not zero where
// there is an inspection; one in year 0 examines the starting state. Matrices are stored by rows.
#pragma once

#include "flawcast/core.hpp"
#include "flawcast/pod.hpp"

namespace flawcast::markov {

inline constexpr std::size_t kMaxStates = 256;

/// Depth histories, with one row per run and one column per year from year 0.
struct Paths {
  Span<const double> depths;
  std::size_t columns = 0;
};

/// Counts the yearly transitions between states, the numerator of their equation 5.
///
/// `breaks` holds the rising years after which a new period begins, and is empty for one period.
/// `counts` is overwritten, and has the shape (groups, periods, states, states), with one state
/// more than there are edges. Its size sets the number of groups, normally one; more share the
/// runs out in consecutive blocks, for resampling. Row 0 of the first period counts the states in
/// which runs start. A fault in a depth is reported with its index in `paths.depths`.
FLAWCAST_API Status count_transitions(const Paths& paths, Span<const double> edges,
                                      Span<const std::int64_t> breaks, Span<std::int64_t> counts,
                                      const Control& control = {});

/// A weld's chain and its inspection. The size of `start` is the number of states.
struct Chain {
  Span<const double> matrices;      ///< (periods, states, states); each row sums to one.
  Span<const std::int64_t> breaks;  ///< The years after which the next matrix applies.
  Span<const double> detection;     ///< By state; those of sound and failed are not used.
  Span<const double> start;         ///< The probability of each state in year 0.
};

/// Their equation 4. Fills `states`, of shape (years + 1, states), whose last column is then
/// the probability of failure by each year. It does not allocate.
FLAWCAST_API Status propagate(const Chain& chain, Span<const std::uint8_t> schedule,
                              Span<double> states);

/// The probability of failure by the horizon under each of `failed.size()` schedules, which are
/// the rows of `schedules`.
FLAWCAST_API Status compare(const Chain& chain, Span<const std::uint8_t> schedules,
                            Span<double> failed, const Control& control = {});

/// A weld whose cracks each follow one of a set of runs, such as those of `cracking::grow`.
struct Pathwise {
  Paths paths;
  double wall = 0;        ///< The depth at which a crack is a failure.
  double initiation = 0;  ///< The probability that a sound weld cracks in a year.
  pod::Curve pod;         ///< Against depth. It is not used by a schedule without inspections.
  /// How alike one crack's misses are at different inspections, from 0 to 0.999.
  double miss_correlation = 0;
  bool cracked = false;  ///< Whether the weld starts with a new crack, or sound.
  /// Nothing was found and nothing failed up to this year, its inspection included. It is negative
  /// if there is no such record.
  std::int64_t clean_until = -1;
  Span<const double> weights;      ///< Each run's probability, summing to one. Empty if all equal.
  Span<const std::uint8_t> broke;  ///< Not zero where a run's failure is a break. It may be empty.
};

/// Fills `states`, of shape (years + 1, 3), with the probabilities of sound, cracked and failed.
/// `broken` is empty, or gets the part of failed that is breaks, for each year. The horizon may
/// pass the end of the paths only if every run has failed. If no run fails the answer is zero,
/// which means only that it is too small for these runs to resolve. This call allocates.
FLAWCAST_API Status propagate(const Pathwise& model, Span<const std::uint8_t> schedule,
                              Span<double> states, Span<double> broken = {},
                              const Control& control = {});

}  // namespace flawcast::markov
