#include "pitting/importance.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "pitting/adaptive.hpp"
#include "pitting/tails.hpp"
#include "pitting/variates.hpp"

namespace flawcast::pitting {
namespace {

constexpr std::size_t kKeptPoints = 1600;

/// A weighted point, and the numbers of pits that it expects beyond two depths.
struct Candidate {
  const Proposed* batch;
  std::size_t index;
  double weight, mean_count, deep, through;
};

std::vector<Candidate> candidates_of(const Pool& pool, Family family, double count_shape,
                                     double deep) {
  std::vector<Candidate> found;
  found.reserve(pool.batches.size() * pool.batches[0].weights.size());
  for (const Proposed& batch : pool.batches) {
    const double scale = pool.scale_of(batch);
    const Populations populations = Populations::in_rows(family, batch.parameters);
    Doubles counts(populations.size), beyond(populations.size), through(populations.size);
    std::transform(batch.log_rate.begin(), batch.log_rate.end(), counts.begin(), std::negate<>());
    FLAWCAST_DISPATCH(pit_exponentiate)(counts, count_shape);
    FLAWCAST_DISPATCH(pit_shares_above)(populations, deep, beyond.data());
    FLAWCAST_DISPATCH(pit_shares_above)(populations, 1, through.data());
    for (std::size_t i = 0; i < populations.size; ++i) {
      const double weight = scale * batch.weights[i];
      if (weight < 1e-9 && weight * counts[i] * through[i] < 1e-14) continue;
      found.push_back({&batch, i, weight, counts[i], counts[i] * beyond[i],
                       std::min(counts[i] * through[i], 1.0)});
    }
  }
  return found;
}

/// Keeps about kKeptPoints without bias, by systematic sampling in the order of the deep tail. A
/// point's chance of being kept follows its weight, and its part in the leak probability.
std::vector<Candidate> thinned(const std::vector<Candidate>& all) {
  std::vector<std::pair<double, std::size_t>> order(all.size());
  for (std::size_t i = 0; i < all.size(); ++i) order[i] = {all[i].deep, i};
  std::sort(order.begin(), order.end());
  double leak = 1e-12, reached = 0.5;
  for (const Candidate& each : all) leak += each.weight * each.through;
  std::vector<Candidate> kept;
  for (const auto& place : order) {
    Candidate each = all[place.second];
    const double part = each.weight * (0.8 + 0.2 * each.through / leak);
    const double chance = std::min(kKeptPoints * part, 1.0);
    if ((reached += chance) < 1) continue;
    reached -= 1;
    each.weight /= chance;
    kept.push_back(each);
  }
  return kept;
}

/// Writes one chain's part of `draws`, and returns its acceptance rate.
double independence_chain(const AdaptiveSampler& sampler, Family family, const Sampling& sampling,
                          std::size_t chain, Span<double> draws, Job& job) {
  const std::size_t count = parameter_count(family), total = sampling.chains * sampling.draws;
  const std::size_t every = sampler.effort.steps_a_draw;
  const std::size_t steps = every * (sampling.warmup + sampling.draws);
  const GammaVariate scaled_lambda(sampler.likelihood->count.shape);
  Random random(sampling.seed, (static_cast<std::uint64_t>(family) << 32) + chain);
  LaneStreams streams(random);
  Proposed batch(family, kTaskPoints);
  Vector state{};
  double log_weight = -kInfinity, lambda_scale = kInfinity, accepted = 0;
  for (std::size_t step = 0, out = chain * sampling.draws; step < steps; ++step) {
    const std::size_t i = step % kTaskPoints;
    if (i == 0) {
      checkpoint(job, static_cast<double>(std::min(kTaskPoints, steps - step)) /
                          static_cast<double>(steps));
      sampler.propose(streams, batch);
    }
    const double proposed = batch.log_ratio[i] + batch.log_likelihood[i];
    if (proposed + random.exponential() > log_weight) {
      log_weight = proposed;
      lambda_scale = std::exp(-batch.log_rate[i]);
      for (std::size_t k = 0; k < count; ++k) state[k] = batch.parameters[k * kTaskPoints + i];
      ++accepted;
    }
    if (step < every * sampling.warmup || (step + 1) % every != 0) continue;
    if (!(lambda_scale < 1e250)) throw kUnboundedCount;
    for (std::size_t k = 0; k < count; ++k) draws[k * total + out] = state[k];
    draws[count * total + out++] = scaled_lambda(random) * lambda_scale;
  }
  return accepted / static_cast<double>(steps);
}

constexpr const char* kOutOfRange = "no population of this depth family can explain the readings";

}  // namespace

Quadrature importance_quadrature(const Model& model, const Prior& prior, Family family,
                                 std::uint64_t seed, const Control& control) {
  AdaptiveSampler sampler(model, prior, family, seed, control);
  require(sampler.found, kOutOfRange);
  Quadrature q;
  q.family = family;
  q.count_shape = sampler.likelihood->count.shape;
  q.refinement = sampler.likelihood->refinement;
  q.error = sampler.error;
  const Pool pool = sampler.batches();
  q.log_evidence = pool.log_evidence();
  q.effective_size = pool.effective_size;
  const double deep = model.listed > 0 ? std::max(1.15 * model.readings.back(), 0.1) : 0.3;
  const std::vector<Candidate> kept = thinned(candidates_of(pool, family, q.count_shape, deep));
  double total = 0;
  for (const Candidate& each : kept) total += each.weight;
  for (const Candidate& each : kept) {
    if (!(each.mean_count < 1e250)) throw kUnboundedCount;
    q.weight.push_back(each.weight / total);
    q.mean_count.push_back(each.mean_count);
  }
  for (std::size_t k = 0; k < parameter_count(family); ++k) {
    for (const Candidate& each : kept) {
      q.parameters.push_back(each.batch->parameters[k * sampler.effort.points + each.index]);
    }
  }
  return q;
}

double log_evidence(const Model& model, const Prior& prior, Family family, std::uint64_t seed,
                    const Control& control) {
  AdaptiveSampler sampler(model, prior, family, seed, control);
  return sampler.found ? sampler.batches().log_evidence() : -kInfinity;
}

Status sample_family(const Inspection& inspection, const Prior& prior, Family family,
                     const Sampling& sampling, Span<double> draws, double& acceptance,
                     const Control& control) {
  return guarded([&] {
    require(family == Family::lognormal || family == Family::two_weibull, "unknown depth family");
    require(!draws.empty() &&
                draws.size() == (parameter_count(family) + 1) * sampling.chains * sampling.draws,
            "the buffer must hold (parameters + 1) x chains x draws values");
    const Model model(inspection);
    check_prior(prior, model);
    AdaptiveSampler sampler(model, prior, family, sampling.seed, control);
    require(sampler.found, kOutOfRange);
    sampler.batches();  // the proposal goes on improving with them
    Doubles rates(sampling.chains);
    run_tasks(sampling.chains, control, [&](std::size_t chain, Job& job) {
      rates[chain] = independence_chain(sampler, family, sampling, chain, draws, job);
    });
    acceptance =
        std::accumulate(rates.begin(), rates.end(), 0.0) / static_cast<double>(rates.size());
  });
}

}  // namespace flawcast::pitting
