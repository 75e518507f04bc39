#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "base/threads.hpp"
#include "markov/checks.hpp"
#include "markov/kernels.hpp"
#include "markov/pathwise.hpp"

namespace flawcast::markov {
namespace {

constexpr std::size_t kArrivals = 1024;  // found at a time

Status check_edges(Span<const double> edges) {
  if (edges.size() < 2 || edges.size() >= kMaxStates) {
    return invalid("there must be from 2 to 255 edges");
  }
  for (std::size_t i = 0; i < edges.size(); ++i) {
    if (!std::isfinite(edges[i]) || (i && edges[i] <= edges[i - 1])) {
      return invalid("the edges must be finite and sorted, each above the last", i);
    }
  }
  return {};
}

/// What is wrong with a path that find_arrivals refused.
Status diagnose(const Paths& paths, std::size_t run) {
  const std::size_t first = run * paths.columns;
  for (std::size_t i = first; i < first + paths.columns; ++i) {
    if (!std::isfinite(paths.depths[i])) return invalid("a depth is NaN or infinite", i);
    if (i > first && paths.depths[i] < paths.depths[i - 1]) return invalid("a crack shrinks", i);
  }
  return invalid("a crack starts below the first edge", first);
}

/// Adds one run's steps up to column `to`, given the column at which it enters each state.
/// Returns the state in which it starts.
template <class Entry, class Count>
std::size_t add_steps(Entry entry, std::size_t states, std::size_t to, Count weight,
                      Count* counts) {
  // Going down from failure, `next` is the nearest deeper state in which the run spends a column.
  // Until there is one it is 0, a column of the table that is cleared afterwards.
  std::size_t leave = to + 1, next = 0;
  for (std::size_t state = states - 1; state > 0; --state) {
    Count* row = counts + state * states;
    const std::size_t enter = entry(state), present = enter < leave;
    row[state] += weight * static_cast<Count>(leave - enter - present);
    row[next] += weight * static_cast<Count>(present);
    next = present ? state : next;
    leave = enter;
  }
  return next;
}

template <class Count>
FLAWCAST_INLINE void add_run(const std::uint32_t* arrival, std::size_t states, std::size_t columns,
                             Span<const std::int64_t> breaks, Count weight, Count* counts) {
  if (breaks.empty()) {
    const auto entry = [&](std::size_t state) { return arrival[state - 1]; };
    counts[add_steps(entry, states, columns - 1, weight, counts)] += weight;
    return;
  }
  for (std::size_t period = 0, from = 0; period <= breaks.size(); ++period) {
    const std::size_t to =
        period < breaks.size() ? static_cast<std::size_t>(breaks[period]) : columns - 1;
    const auto entry = [&](std::size_t state) {
      return std::clamp<std::size_t>(arrival[state - 1], from, to + 1);
    };
    const std::size_t start =
        add_steps(entry, states, to, weight, counts + period * states * states);
    if (period == 0) counts[start] += weight;
    from = to;
  }
}

/// Adds the runs from `first` up to `last` to one table of shape (periods, states, states).
template <class Count, class Weight>
Status count_runs(const Paths& paths, std::size_t first, std::size_t last, Span<const double> edges,
                  Span<const std::int64_t> breaks, Weight weight, Count* counts, Job& job) {
  const std::size_t columns = paths.columns, states = edges.size() + 1;
  const std::size_t batch = std::clamp<std::size_t>((1 << 20) / columns, 1, kArrivals / states);
  std::uint32_t arrivals[kArrivals];
  for (std::size_t begin = first; begin < last; begin += batch) {
    const std::size_t runs = std::min(batch, last - begin);
    const Paths part{paths.depths.subspan(begin * columns, runs * columns), columns};
    const std::size_t good = FLAWCAST_DISPATCH(find_arrivals)(part, edges, arrivals);
    if (good < runs) return diagnose(paths, begin + good);
    for (std::size_t run = 0; run < runs; ++run) {
      add_run(arrivals + run * edges.size(), states, columns, breaks, weight(begin + run), counts);
    }
    if (!job.advance(static_cast<double>(runs) / static_cast<double>(last - first))) break;
  }
  for (std::size_t row = 0; row < (breaks.size() + 1) * states; ++row) counts[row * states] = 0;
  return {};
}

Status check_counting(const Paths& paths, Span<const double> edges, Span<const std::int64_t> breaks,
                      std::size_t counts) {
  if (const Status status = check_edges(edges); !status.ok()) return status;
  if (const Status status = check_breaks(breaks); !status.ok()) return status;
  if (paths.columns < 2 || paths.columns > std::numeric_limits<std::int32_t>::max() ||
      paths.depths.empty() || paths.depths.size() % paths.columns) {
    return invalid("the paths must be one or more whole rows of at least two depths");
  }
  if (!breaks.empty() && static_cast<std::uint64_t>(breaks.end()[-1]) >= paths.columns - 1) {
    return invalid("a period begins after the paths end", breaks.size() - 1);
  }
  const std::size_t states = edges.size() + 1, table = (breaks.size() + 1) * states * states;
  if (!counts || counts % table) {
    return invalid("counts must have the shape (groups, periods, states, states)");
  }
  return {};
}

/// The first of the runs that fall to a task.
std::size_t first_run(std::size_t task, std::size_t tasks, std::size_t runs) {
  return task * (runs / tasks) + task * (runs % tasks) / tasks;
}

}  // namespace

Status weigh_transitions(const Paths& paths, Span<const double> weights, Span<const double> edges,
                         Span<const std::int64_t> breaks, Span<double> counts,
                         const Control& control) {
  const Status status = check_counting(paths, edges, breaks, counts.size());
  if (!status.ok()) return status;
  const std::size_t states = edges.size() + 1, table = (breaks.size() + 1) * states * states;
  const std::size_t runs = paths.depths.size() / paths.columns, groups = counts.size() / table;
  if (weights.size() != runs) return invalid("each run must have a weight");
  return parallel_for(groups, control, [&](std::size_t group, Job& job) {
    std::fill_n(&counts[group * table], table, 0.0);
    return count_runs(
        paths, first_run(group, groups, runs), first_run(group + 1, groups, runs), edges, breaks,
        [&](std::size_t run) { return weights[run]; }, &counts[group * table], job);
  });
}

Status count_transitions(const Paths& paths, Span<const double> edges,
                         Span<const std::int64_t> breaks, Span<std::int64_t> counts,
                         const Control& control) {
  if (const Status status = check_counting(paths, edges, breaks, counts.size()); !status.ok())
    return status;
  const std::size_t states = edges.size() + 1, table = (breaks.size() + 1) * states * states;

  // Threads beyond the number of groups count into spare tables. Integers add up in any order.
  const std::size_t runs = paths.depths.size() / paths.columns, groups = counts.size() / table;
  const std::size_t threads = std::clamp<std::size_t>(runs / 4096, 1, std::max(control.threads, 1));
  const std::size_t parts = block_count(threads, groups), tasks = groups * parts;
  std::vector<std::int64_t> spare;
  try {
    spare.resize((tasks - groups) * table);
  } catch (const std::bad_alloc&) {
    return {Code::out_of_memory, "out of memory"};
  }
  const auto table_of = [&](std::size_t task) {
    const std::size_t group = task / parts;
    return task % parts ? &spare[(task - group - 1) * table] : &counts[group * table];
  };
  Control limited = control;
  limited.threads = static_cast<int>(threads);
  const Status status = parallel_for(tasks, limited, [&](std::size_t task, Job& job) {
    std::fill_n(table_of(task), table, 0);
    return count_runs(
        paths, first_run(task, tasks, runs), first_run(task + 1, tasks, runs), edges, breaks,
        [](std::size_t) { return std::int64_t{1}; }, table_of(task), job);
  });
  for (std::size_t task = 0; task < tasks; ++task) {
    if (task % parts == 0) continue;
    for (std::size_t i = 0; i < table; ++i) counts[task / parts * table + i] += table_of(task)[i];
  }
  return status;
}

}  // namespace flawcast::markov
