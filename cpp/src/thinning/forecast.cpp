#include <algorithm>
#include <cmath>

#include "thinning/kernels.hpp"

namespace flawcast::thinning {
namespace {

Status validate(const Readings& readings, const Population& population) {
  if (population.nodes.empty() || population.nodes.size() != population.weights.size()) {
    return invalid("a population needs a node, and a weight for each");
  }
  const Parameters& first = population.nodes[0];
  double total = 0;
  for (std::size_t k = 0; k < population.nodes.size(); ++k) {
    const Parameters& node = population.nodes[k];
    if (const Status status = validate(readings, node); !status.ok()) return status;
    const Error &a = node.error, &b = first.error;
    if (node.family != first.family || a.is_gev != b.is_gev || a.location != b.location ||
        (a.is_gev && (a.scale != b.scale || a.shape != b.shape))) {
      return invalid("nodes may differ only in location, spread and a normal error's sd");
    }
    total += population.weights[k] >= 0 ? population.weights[k] : HUGE_VAL;
  }
  return std::abs(total - 1) < 1e-9 ? Status{}
                                    : invalid("the weights must not be negative, and sum to one");
}

template <class Test>
bool all_of(const Arguments& arguments, std::size_t components, std::size_t queries, Test test) {
  if (arguments.row_stride == 0) components = std::min<std::size_t>(components, 1);
  if (arguments.column_stride == 0) queries = std::min<std::size_t>(queries, 1);
  bool good = true;
  for (std::size_t i = 0; i < components; ++i) {
    for (std::size_t k = 0; k < queries; ++k) good &= test(arguments(i, k));
  }
  return good;
}

Status validate(const Queries& queries, std::size_t components, std::size_t answers) {
  if (queries.function.size() != queries.size() || answers != queries.size() * components) {
    return invalid("the lengths of the queries' arrays do not match");
  }
  if (!all_of(queries.given, components, queries.size(),
              [](double x) { return std::isfinite(x); }) ||
      !all_of(queries.at, components, queries.size(), [](double x) { return !std::isnan(x); })) {
    return invalid("a query holds a value that is not a number");
  }
  return {};
}

// Whether a shared grid pays: it needs a vector of components, and queries about their rate alone.
bool suits_grid(const Readings& readings, const Population& population, const Queries& queries) {
  if (readings.begin.size() < kMaxLanes || population.nodes[0].error.is_gev) return false;
  for (std::size_t k = 0; k < queries.size(); ++k) {
    const auto quantity = static_cast<Quantity>(queries.quantity[k]);
    const bool of_rate =
        quantity == Quantity::rate || (quantity != Quantity::initial && readings.initial_sd == 0);
    if (!of_rate || static_cast<Function>(queries.function[k]) == Function::pdf) return false;
  }
  return true;
}

// The one component as a set of its own.
Readings only(const Readings& readings, std::size_t i) {
  const auto own = [i](Span<const double> x) { return x.size() > 1 ? x.subspan(i, 1) : x; };
  Readings one = readings;
  one.begin = readings.begin.subspan(i, 1), one.end = readings.end.subspan(i, 1);
  one.initial = own(readings.initial), one.predicted = own(readings.predicted), one.weight = {};
  return one;
}

// Asks for the levels and then the ages, as many at a time as fit on the stack.
Status answer(const Readings& one, const Population& population, double wall,
              const LifeForecast& wanted) {
  constexpr std::size_t kBatch = 64;
  const std::size_t levels = wanted.levels.size(), total = levels + wanted.ages.size();
  for (std::size_t first = 0; first < total; first += kBatch) {
    const std::size_t count = std::min(kBatch, total - first);
    int quantity[kBatch], function[kBatch];
    double at[kBatch], answers[kBatch];
    for (std::size_t k = 0, i = first; k < count; ++k, ++i) {
      quantity[k] = static_cast<int>(Quantity::life);
      function[k] = static_cast<int>(i < levels ? Function::ppf : Function::cdf);
      at[k] = i < levels ? wanted.levels[i] : wanted.ages[i - levels];
    }
    const Queries queries{{quantity, count}, {function, count}, {&wall, 0, 0}, {at, 0, 1}};
    if (Status status = forecast(one, population, queries, {answers, count}, {}); !status.ok()) {
      return status;
    }
    for (std::size_t k = 0, i = first; k < count; ++k, ++i) {
      (i < levels ? wanted.lives[i] : wanted.probabilities[i - levels]) = answers[k];
    }
  }
  return {};
}

}  // namespace

Status forecast(const Readings& readings, const Population& population, const Queries& queries,
                Span<double> answers, const Control& control) {
  const std::size_t count = readings.begin.size();
  if (const Status status = validate(readings, population); !status.ok()) return status;
  if (const Status status = validate(queries, count, answers.size()); !status.ok()) return status;

  const bool on_grid = suits_grid(readings, population, queries);
  const auto kernel =
      on_grid ? FLAWCAST_DISPATCH(answer_on_grids) : FLAWCAST_DISPATCH(answer_adaptively);
  const std::size_t size = on_grid ? kGridBlock : count < 16 * kTile ? kMaxLanes : kTile;
  const std::size_t batch = on_grid ? 64 : 2048, batches = block_count(queries.size(), batch);
  return parallel_for(block_count(count, size) * batches, control, [&](std::size_t task, Job& job) {
    const std::size_t component = task / batches * size, query = task % batches * batch;
    return kernel({readings,
                   population,
                   queries,
                   {component, std::min(count, component + size)},
                   {query, std::min(queries.size(), query + batch)},
                   answers},
                  job);
  });
}

Status forecast_life(const Readings& readings, std::size_t component, const Population& population,
                     double limit, const LifeForecast& wanted) {
  if (const Status status = validate(readings, population); !status.ok()) return status;
  if (component >= readings.begin.size()) return invalid("there is no such component");
  if (wanted.lives.size() != wanted.levels.size() ||
      wanted.probabilities.size() != wanted.ages.size()) {
    return invalid("there must be a life for each level, and a probability for each age");
  }
  for (std::size_t i = 0; i < wanted.levels.size(); ++i) {
    if (!(wanted.levels[i] >= 0 && wanted.levels[i] <= 1)) {
      return invalid("a level must be a probability", static_cast<std::int64_t>(i));
    }
  }
  const Readings one = only(readings, component);
  if (one.initial.empty() ? !(limit > 0) : !(limit >= 0 && limit < one.initial[0])) {
    return invalid(
        "the limit must be a wall below the initial one or, with none, a loss above zero");
  }
  Status status = answer(one, population, one.initial.empty() ? -limit : limit, wanted);
  if (status.index >= 0) status.index = static_cast<std::int64_t>(component);
  return status;
}

}  // namespace flawcast::thinning
