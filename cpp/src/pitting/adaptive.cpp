#include "pitting/adaptive.hpp"

#include <algorithm>
#include <numeric>

namespace flawcast::pitting {
namespace {

constexpr double kLeastPower = 1e-12;

Effort effort_for(Family family) {
  if (family == Family::two_weibull) return {4096, 12, 4000, 16, 3};
  return {1024, 3, family == Family::weibull ? 2000.0 : 6000.0, 32, 1};
}

/// The highest power, from `power` up to 1, that leaves enough of a batch to fit the proposal to.
double next_power(Proposed& batch, double power) {
  const double now = batch.weigh(power), size = static_cast<double>(batch.weights.size());
  const double wanted = std::max(0.25 * now, std::min(0.06 * size, 0.7 * now));
  if (batch.weigh(1) >= wanted) return 1;
  double low = power, high = 1;
  while (high > 1.05 * low) {
    const double middle = std::sqrt(low * high);
    (batch.weigh(middle) >= wanted ? low : high) = middle;
  }
  batch.weigh(low);
  return low;
}

}  // namespace

double Pool::add(Proposed more) {
  Proposed& batch = batches.emplace_back(std::move(more));
  const double effective = batch.weigh(1);
  if (!(effective > 0)) throw Failure{{Code::numerical, "the posterior's mass was lost"}};
  const double higher = std::max(top, batch.top), rescale = std::exp(top - higher);
  const double mass = std::exp(batch.top - higher) *
                      std::accumulate(batch.weights.begin(), batch.weights.end(), 0.0);
  top = higher;
  sum = sum * rescale + mass;
  squares = squares * rescale * rescale + mass * mass / effective;
  effective_size = sum * sum / squares;
  return effective;
}

AdaptiveSampler::AdaptiveSampler(const Model& model, const Prior& prior, Family family,
                                 std::uint64_t seed, const Control& control)
    : effort(effort_for(family)),
      model_(model),
      prior_(prior),
      family_(family),
      control_(control),
      random_(seed, ~static_cast<std::uint64_t>(family)),  // apart from the chains' streams
      mixture_(parameter_count(family)) {
  likelihood = at_refinement(0);
  while (!likelihood->rule.explains_readings) {
    require(likelihood->refinement + 1 < kMostRefinement, kUnexplained);
    likelihood = at_refinement(likelihood->refinement + 1);
  }
  adapt();
}

void AdaptiveSampler::propose(LaneStreams& streams, Proposed& batch) const {
  const std::size_t count = batch.log_ratio.size();
  mixture_.draw(streams, count, batch.scores.data());
  FLAWCAST_DISPATCH(pit_log_prior_ratios)
  (mixture_, batch.scores.data(), count, batch.log_ratio.data());
  FLAWCAST_DISPATCH(pit_parameters_of_scores)
  (family_, batch.scores.data(), count, batch.parameters.data());
  likelihood->evaluate(Populations::in_rows(family_, batch.parameters), batch.log_likelihood.data(),
                       batch.log_rate.data());
}

Proposed AdaptiveSampler::next_batch() {
  Proposed batch(family_, effort.points);
  const std::uint64_t key = random_.bits();
  run_tasks(effort.points / kTaskPoints, without_progress(control_), [&](std::size_t task, Job&) {
    Random random(key, task);
    LaneStreams streams(random);
    Proposed part(family_, kTaskPoints);
    propose(streams, part);
    for (const auto field : {&Proposed::scores, &Proposed::parameters, &Proposed::log_ratio,
                             &Proposed::log_likelihood, &Proposed::log_rate}) {
      for (std::size_t k = 0; k * kTaskPoints < (part.*field).size(); ++k) {
        std::copy_n(&(part.*field)[k * kTaskPoints], kTaskPoints,
                    &(batch.*field)[k * effort.points + task * kTaskPoints]);
      }
    }
  });
  return batch;
}

void AdaptiveSampler::adapt() {
  double power = kLeastPower;
  for (int stage = 0; stage < 100; ++stage) {
    Proposed batch = next_batch();
    found = batch.weigh(1) > 0;
    if (!found) return;
    const bool settled = power == 1;
    power = next_power(batch, power);
    refit(batch);
    if (settled || stage == 99) return refine(batch);
  }
}

/// Refines the rule over depth until a finer one agrees on average over the posterior, for which
/// the point of most weight in each of 32 runs stands.
void AdaptiveSampler::refine(const Proposed& batch) {
  constexpr std::size_t kProbeCount = 32;
  const std::size_t run = effort.points / kProbeCount;
  Doubles probes(parameter_count(family_) * kProbeCount);
  std::array<double, kProbeCount> masses{};
  for (std::size_t j = 0; j < kProbeCount; ++j) {
    const double* best = std::max_element(&batch.weights[j * run], &batch.weights[j * run] + run);
    masses[j] = *best;
    for (std::size_t k = 0; k < parameter_count(family_); ++k) {
      probes[k * kProbeCount + j] =
          batch.parameters[k * effort.points + static_cast<std::size_t>(best - &batch.weights[0])];
    }
  }
  const Populations populations = Populations::in_rows(family_, probes);
  for (;;) {
    std::optional<Likelihood> finer = at_refinement(likelihood->refinement + 1);
    double here[2][kProbeCount], there[2][kProbeCount];
    likelihood->evaluate(populations, here[0], here[1]);
    finer->evaluate(populations, there[0], there[1]);
    error = 0;
    for (std::size_t j = 0; j < kProbeCount; ++j) {
      if (masses[j] < 1e-6) continue;
      error += masses[j] *
               std::max(std::abs(here[0][j] - there[0][j]), std::abs(here[1][j] - there[1][j]));
    }
    error /= std::accumulate(masses.begin(), masses.end(), 0.0);
    if (error <= kTolerance || finer->refinement == kMostRefinement) return;
    likelihood = std::move(finer);
  }
}

Pool AdaptiveSampler::batches() {
  Pool pool;
  Mixture every = mixture_;
  every.components.clear();
  while (pool.effective_size < effort.effective_size && pool.batches.size() < effort.most_batches) {
    every.components.insert(every.components.end(), mixture_.components.begin(),
                            mixture_.components.end());
    const double effective = pool.add(next_batch());
    if (effective < 0.3 * static_cast<double>(effort.points)) refit(pool.batches.back());
  }
  if (pool.effective_size >= effort.effective_size) return pool;
  // Some points weigh too much, as later proposals have learned. So all are weighed against the
  // mean of the proposals (adaptive multiple importance sampling).
  for (Component& each : every.components) each.share /= static_cast<double>(pool.batches.size());
  run_tasks(pool.batches.size(), without_progress(control_), [&](std::size_t task, Job&) {
    Proposed& batch = pool.batches[task];
    FLAWCAST_DISPATCH(pit_log_prior_ratios)(every, batch.scores.data(), effort.points,
                                            batch.log_ratio.data());
  });
  Pool again;
  for (Proposed& batch : pool.batches) again.add(std::move(batch));
  return again;
}

}  // namespace flawcast::pitting
