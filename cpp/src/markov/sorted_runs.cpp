// The public pathwise model: sorts the runs by life and evaluates the POD, as the kernel needs.
#include <algorithm>
#include <cmath>
#include <new>
#include <numeric>
#include <vector>

#include "markov/pathwise.hpp"

namespace flawcast::markov {
namespace {

Status check_pathwise(const Pathwise& model) {
  if (!(model.wall > 0 && std::isfinite(model.wall))) {
    return invalid("the wall must be finite and positive");
  }
  const double edges[] = {0, model.wall};
  std::int64_t counts[9];
  const Status status = count_transitions(model.paths, {edges, 2}, {}, {counts, 9});
  if (!status.ok()) return status;
  const std::size_t runs = model.paths.depths.size() / model.paths.columns;
  for (const std::size_t size : {model.weights.size(), model.broke.size()}) {
    if (size && size != runs) return invalid("weights and breaks must have an entry for each run");
  }
  return {};
}

struct SortedRuns {
  std::vector<std::int64_t> life;
  std::vector<double> by_age, weight, broke;

  explicit SortedRuns(const Pathwise& model) {
    const std::size_t ages = model.paths.columns, runs = model.paths.depths.size() / ages;
    std::vector<std::int64_t> unsorted(runs);
    for (std::size_t run = 0; run < runs; ++run) {
      const double* path = &model.paths.depths[run * ages];
      unsorted[run] = std::lower_bound(path, path + ages, model.wall) - path;
    }
    std::vector<std::size_t> order(runs);
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::stable_sort(order.begin(), order.end(),
                     [&](std::size_t a, std::size_t b) { return unsorted[a] < unsorted[b]; });
    by_age.resize(ages * runs);
    for (const std::size_t run : order) {
      for (std::size_t age = 0; age < ages; ++age) {
        by_age[age * runs + life.size()] =
            std::min(model.paths.depths[run * ages + age], model.wall);
      }
      life.push_back(unsorted[run]);
      weight.push_back(model.weights.empty() ? 1 / static_cast<double>(runs) : model.weights[run]);
      broke.push_back(!model.broke.empty() && model.broke[run]);
    }
  }

  /// Turns the depths by age into probabilities of a miss.
  Status apply(const pod::Curve& curve) {
    const Status status = pod::probabilities(curve, by_age, by_age);
    for (double& value : by_age) value = 1 - value;
    return status;
  }
};

Status propagate_checked(const Pathwise& model, Span<const std::uint8_t> schedule,
                         Span<double> states, Span<double> broken, const Control& control) {
  SortedRuns sorted(model);
  const auto ages = static_cast<std::int64_t>(model.paths.columns);
  if (schedule.size() > model.paths.columns && sorted.life.back() == ages) {
    return invalid("the horizon is beyond the end of paths that have not failed");
  }
  const double certain = 1;
  Runs runs{sorted.life,
            {},
            sorted.weight,
            {},
            {&model.initiation, 1},
            {&certain, 1},
            model.cracked,
            model.miss_correlation,
            false,
            model.clean_until};
  if (std::any_of(schedule.begin(), schedule.end(), [](auto flag) { return flag; })) {
    if (const Status status = sorted.apply(model.pod); !status.ok()) return status;
    runs.miss = sorted.by_age;
  }
  if (!broken.empty()) {
    Runs breaks = runs;
    breaks.loss = sorted.broke;
    if (const Status status = propagate(breaks, schedule, states, control); !status.ok())
      return status;
    for (std::size_t year = 0; year < broken.size(); ++year) broken[year] = states[3 * year + 2];
  }
  return propagate(runs, schedule, states, control);
}

}  // namespace

Status propagate(const Pathwise& model, Span<const std::uint8_t> schedule, Span<double> states,
                 Span<double> broken, const Control& control) {
  if (const Status status = check_pathwise(model); !status.ok()) return status;
  if (!broken.empty() && (broken.size() != schedule.size() || model.broke.empty())) {
    return invalid(
        "the probability of a break needs each run's kind of failure, and an entry a year");
  }
  try {
    return propagate_checked(model, schedule, states, broken, control);
  } catch (const std::bad_alloc&) {
    return {Code::out_of_memory, "out of memory"};
  }
}

}  // namespace flawcast::markov
