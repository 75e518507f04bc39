#include "markov/pathwise.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "markov/checks.hpp"
#include "markov/tree.hpp"

namespace flawcast::markov {
namespace {

constexpr std::size_t kMostRenewingYears = 4000;
constexpr Status kImpossibleRecord =
    invalid("a clean record is impossible in this model: the crack is sure to be found or to fail");

bool sum_to_one(Span<const double> weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  return FLAWCAST_DISPATCH(are_probabilities)(weights) && std::abs(total - 1) <= 1e-7;
}

Status check_weights(Span<const double> weights) {
  if (sum_to_one(weights)) return {};
  return invalid("the runs' weights must be probabilities that sum to one");
}

Status check_weld(const Runs& runs, std::size_t years) {
  if (!FLAWCAST_DISPATCH(are_probabilities)(runs.initiation)) {
    return invalid("the probability of initiation must be from 0 to 1");
  }
  if (runs.initiation_weight.size() != runs.initiation.size() ||
      !sum_to_one(runs.initiation_weight)) {
    return invalid("the probabilities of initiation must have weights that sum to one");
  }
  if (years > (initiates(runs) ? kMostRenewingYears : 1 << 20)) {
    return invalid("the horizon is too long: with new cracks it may be 4,000 steps at most");
  }
  if (!(runs.miss_correlation >= 0 && runs.miss_correlation <= 0.999)) {
    return invalid("the correlation of misses must be from 0 to 0.999");
  }
  if (runs.clean_until >= static_cast<std::int64_t>(years)) {
    return invalid("the clean record must end before the horizon");
  }
  return {};
}

Status check_runs(const Runs& runs, Span<const std::uint8_t> schedules, std::size_t years) {
  const std::size_t count = runs.life.size();
  if (!count || runs.weight.size() != count || runs.miss.size() % count ||
      (!runs.loss.empty() && runs.loss.size() != count)) {
    return invalid("each run must have a life, a weight, and a chance of a miss at each age");
  }
  if (const Status status = check_weld(runs, years); !status.ok()) return status;
  for (std::size_t i = 0; i < count; ++i) {
    if (runs.life[i] < (i ? runs.life[i - 1] : 0)) return invalid("lives must rise from 0", i);
  }
  if (const Status status = check_weights(runs.weight); !status.ok()) return status;
  if (!FLAWCAST_DISPATCH(are_probabilities)(runs.miss)) {
    return invalid("the chance of a miss must be from 0 to 1");
  }
  const bool inspects = std::any_of(schedules.begin(), schedules.end(), [](auto x) { return x; });
  if (inspects &&
      runs.miss.size() / count < std::min<std::uint64_t>(years + 1, runs.life[count - 1])) {
    return invalid("the chances of a miss end before the horizon");
  }
  return {};
}

/// The probability of the clean record up to this year, or up to its end if that is sooner.
double clean_probability(const Runs& runs, Span<const State> states, std::size_t year) {
  if (runs.clean_until < 0) return 1;
  const State& state = states[std::min(year, static_cast<std::size_t>(runs.clean_until))];
  return state.sound + state.cracked;
}

/// Failure by the horizon, averaged over initiation. It is NaN if the record is impossible.
double failed_at_end(const Runs& runs, const Tree& tree, const std::vector<Stop>& stops,
                     std::size_t place, std::size_t sample, std::vector<State>& states) {
  double failed = 0;
  for (std::size_t i = 0; i < runs.initiation.size(); ++i) {
    tree.renew(stops, place, sample, runs.initiation[i], states);
    const double clean = clean_probability(runs, states, states.size());
    if (!(clean > 0)) return std::numeric_limits<double>::quiet_NaN();
    failed += runs.initiation_weight[i] * states.back().failed / clean;
  }
  return runs.loss.empty() ? std::min(failed, 1.0) : failed;
}

/// Fills `failed` for consecutive schedules, with as few trees as memory allows.
Status compare_part(const Runs& runs, Span<const std::uint8_t> schedules, Span<double> failed,
                    Job& job) {
  const std::size_t columns = schedules.size() / failed.size();
  const auto stops = [&](std::size_t i) {
    return stops_of(runs, schedules.subspan(i * columns, columns), false);
  };
  std::vector<State> states(columns);
  std::vector<std::size_t> places(failed.size());
  for (std::size_t first = 0, last = 0; first < failed.size();) {
    Tree tree(runs);
    for (; last < failed.size() && !tree.full(); ++last) places[last] = tree.add(stops(last));
    const double share = static_cast<double>(last - first) / static_cast<double>(failed.size());
    if (!tree.weigh(runs.weight, columns - 1, job, share)) break;
    for (; first < last; ++first) {
      failed[first] = failed_at_end(runs, tree, stops(first), places[first], 0, states);
      if (std::isnan(failed[first])) return kImpossibleRecord;
    }
  }
  return {};
}

/// Calls `Status take(index, states)` with every year's state, for each probability of initiation.
template <class Take>
Status for_each_initiation(const Runs& runs, Span<const std::uint8_t> schedule,
                           const Control& control, Take take) {
  return parallel_for(1, control, [&](std::size_t, Job& job) {
    const std::vector<Stop> stops = stops_of(runs, schedule, true);
    std::vector<State> states(schedule.size());
    Tree tree(runs);
    tree.add(stops);
    Status status;
    if (!tree.weigh(runs.weight, schedule.size() - 1, job, 1)) return status;
    for (std::size_t i = 0; status.ok() && i < runs.initiation.size(); ++i) {
      tree.renew(stops, 0, 0, runs.initiation[i], states);
      status = take(i, Span<const State>(states));
    }
    return status;
  });
}

}  // namespace

Status propagate(const Runs& runs, Span<const std::uint8_t> schedule, Span<double> states,
                 const Control& control) {
  if (schedule.empty() || states.size() != 3 * schedule.size()) {
    return invalid("states must have a row of three for each year of the schedule, from year 0");
  }
  Status status = check_runs(runs, schedule, schedule.size() - 1);
  if (!status.ok()) return status;
  std::fill(states.begin(), states.end(), 0.0);
  status = for_each_initiation(runs, schedule, control, [&](std::size_t i, Span<const State> own) {
    for (std::size_t year = 0; year < own.size(); ++year) {
      const double clean = clean_probability(runs, own, year), weight = runs.initiation_weight[i];
      if (!(clean > 0)) return kImpossibleRecord;
      states[3 * year] += weight * own[year].sound / clean;
      states[3 * year + 1] += weight * own[year].cracked / clean;
      states[3 * year + 2] += weight * own[year].failed / clean;
    }
    return Status{};
  });
  for (std::size_t i = 0; i < states.size(); ++i) {  // rounding must not undo a failure
    states[i] = std::clamp(states[i], i % 3 == 2 && i > 2 ? states[i - 3] : 0.0, 1.0);
  }
  return status;
}

Status record_probabilities(const Runs& runs, Span<const std::uint8_t> schedule,
                            Span<double> record, const Control& control) {
  if (schedule.empty() || record.size() != 2 * schedule.size() * runs.initiation.size()) {
    return invalid("the record must have the shape (initiations, years + 1, 2)");
  }
  Runs whole = runs;
  whole.clean_until = -1;
  if (const Status status = check_runs(whole, schedule, schedule.size() - 1); !status.ok()) {
    return status;
  }
  whole.clean_until = static_cast<std::int64_t>(schedule.size());
  return for_each_initiation(whole, schedule, control, [&](std::size_t i, Span<const State> own) {
    double* row = &record[2 * i * own.size()];
    for (const State& state : own) {
      *row++ = state.sound + state.cracked;
      *row++ = state.found;
    }
    return Status{};
  });
}

Status compare(const Runs& runs, Span<const std::uint8_t> schedules, Span<double> failed,
               const Control& control) {
  if (const Status status = check_schedules(schedules, failed.size()); !status.ok()) return status;
  if (failed.empty()) return {};
  const std::size_t columns = schedules.size() / failed.size();
  if (const Status status = check_runs(runs, schedules, columns - 1); !status.ok()) return status;
  // A node's sums do not depend on the rest of its tree, so the split may follow the threads.
  const std::size_t share =
      std::min<std::size_t>(block_count(failed.size(), std::max(control.threads, 1)), 1 << 14);
  return parallel_for(block_count(failed.size(), share), control, [&](std::size_t task, Job& job) {
    const std::size_t first = task * share, count = std::min(share, failed.size() - first);
    return compare_part(runs, schedules.subspan(first * columns, count * columns),
                        failed.subspan(first, count), job);
  });
}

Status reweigh(const Runs& runs, Span<const std::uint8_t> schedule, Span<const double> weights,
               Span<double> failed, const Control& control) {
  const std::size_t count = runs.life.size();
  if (schedule.empty() || weights.size() != failed.size() * count) {
    return invalid("there must be a schedule, and a row of weights for each answer");
  }
  Status status = check_runs(runs, schedule, schedule.size() - 1);
  for (std::size_t row = 0; status.ok() && row < failed.size(); ++row) {
    status = check_weights(weights.subspan(row * count, count));
  }
  if (!status.ok()) return status;
  constexpr std::size_t kShare = 16;
  return parallel_for(block_count(failed.size(), kShare), control, [&](std::size_t task, Job& job) {
    const std::size_t first = task * kShare, rows = std::min(kShare, failed.size() - first);
    const std::vector<Stop> stops = stops_of(runs, schedule, false);
    std::vector<State> states(schedule.size());
    Tree tree(runs);
    tree.add(stops);
    if (tree.weigh(weights.subspan(first * count, rows * count), schedule.size() - 1, job, 1)) {
      for (std::size_t row = 0; row < rows; ++row) {
        failed[first + row] = failed_at_end(runs, tree, stops, 0, row, states);
      }
    }
    return Status{};
  });
}

}  // namespace flawcast::markov
