// The proposal is fitted to the prior times a rising power of the likelihood, until that power is 1
// (population Monte Carlo with tempering).
#include "pitting/importance.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>

#include "pitting/failure.hpp"
#include "pitting/mixture.hpp"
#include "pitting/rule.hpp"
#include "pitting/tails.hpp"
#include "pitting/variates.hpp"

namespace flawcast::pitting {
namespace {

constexpr std::size_t kTaskPoints = 512, kKeptPoints = 2048;
constexpr double kLeastPower = 1e-12;

/// How hard the sampler works on a family.
struct Effort {
  std::size_t points, components;  ///< In each batch, and in the proposal.
  double effective_size;           ///< Batches are drawn until they are worth this many draws,
  std::size_t most_batches;        ///< or are this many.
  std::size_t steps_a_draw;        ///< Of the Metropolis chains.
};

Effort effort_for(Family family) {
  if (family == Family::two_weibull) return {4096, 12, 4000, 48, 3};
  return {1024, 3, family == Family::weibull ? 2000.0 : 8000.0, 48, 1};
}

/// Draws of the proposal. `log_ratio` is of the prior's density to the proposal's.
struct Proposed {
  Proposed(Family family, std::size_t count)
      : scores(parameter_count(family) * count),
        parameters(scores.size()),
        log_ratio(count),
        log_likelihood(count),
        log_rate(count),
        weights(count) {}

  /// Sets the weights for a power of the likelihood, and returns their effective number.
  double weigh(double power) {
    return FLAWCAST_DISPATCH(pit_tempered_weights)(log_ratio, log_likelihood, power, weights.data(),
                                                   top);
  }

  Doubles scores, parameters, log_ratio, log_likelihood, log_rate, weights;
  double top = 0;  ///< The log of the scale of the weights.
};

/// The collapsed likelihood at one refinement.
struct Likelihood {
  Likelihood(const Model& whole, const Prior& prior, int level, Job& job)
      : model(compressed(whole, level)),
        rule(model, level, {}, job),
        count{prior.lambda_shape + model.listed, prior.lambda_rate},
        refinement(level) {
    rule.add_listed(model, model.cut);
  }

  void evaluate(const Populations& populations, double* log_likelihood, double* log_rate) const {
    Doubles scratch(scratch_size(rule));
    FLAWCAST_DISPATCH(pit_likelihood)
    (rule, model.counts, count, populations, false, scratch.data(), log_likelihood, log_rate);
  }

  Model model;
  Rule rule;
  CountPosterior count;
  int refinement;
};

class Sampler {
 public:
  Sampler(const Model& model, const Prior& prior, Family family, std::uint64_t seed,
          const Control& control)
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

  /// Fills a batch with draws of the proposal, on this thread.
  void propose(LaneStreams& streams, Proposed& batch) const {
    const std::size_t count = batch.log_ratio.size();
    mixture_.draw(streams, count, batch.scores.data());
    FLAWCAST_DISPATCH(pit_log_prior_ratios)
    (mixture_, batch.scores.data(), count, batch.log_ratio.data());
    FLAWCAST_DISPATCH(pit_parameters_of_scores)
    (family_, batch.scores.data(), count, batch.parameters.data());
    likelihood->evaluate(Populations::in_rows(family_, batch.parameters),
                         batch.log_likelihood.data(), batch.log_rate.data());
  }

  /// Weighted batches that are together worth the effort's effective size, if that can be had.
  std::vector<Proposed> batches(double& log_evidence, double& effective_size);

  const Effort effort;
  std::optional<Likelihood> likelihood;
  double error = 0;
  bool found = true;  ///< False if no population of the family can explain the readings.

 private:
  std::optional<Likelihood> at_refinement(int refinement) const {
    std::optional<Likelihood> made;
    prepare(control_, [&](Job& job) { made.emplace(model_, prior_, refinement, job); });
    return made;
  }

  Proposed next_batch();
  void refit(const Proposed& batch) {
    mixture_.fit(batch.scores, batch.weights, effort.components, random_);
  }
  void adapt();
  void refine(const Proposed& batch);

  const Model& model_;
  const Prior& prior_;
  const Family family_;
  const Control& control_;
  Random random_;
  Mixture mixture_;
};

Proposed Sampler::next_batch() {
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

void Sampler::adapt() {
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
void Sampler::refine(const Proposed& batch) {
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

std::vector<Proposed> Sampler::batches(double& log_evidence, double& effective_size) {
  std::vector<Proposed> all;
  double top = -kInfinity, sum = 0, squares = 0;
  for (effective_size = 0; effective_size < effort.effective_size;) {
    if (all.size() == effort.most_batches) break;
    Proposed& batch = all.emplace_back(next_batch());
    const double effective = batch.weigh(1);
    if (!(effective > 0)) throw Failure{{Code::numerical, "the posterior's mass was lost"}};
    if (effective < 0.3 * static_cast<double>(effort.points)) refit(batch);
    const double higher = std::max(top, batch.top), rescale = std::exp(top - higher);
    const double mass = std::exp(batch.top - higher) *
                        std::accumulate(batch.weights.begin(), batch.weights.end(), 0.0);
    top = higher;
    sum = sum * rescale + mass;
    squares = squares * rescale * rescale + mass * mass / effective;
    effective_size = sum * sum / squares;
  }
  for (Proposed& batch : all) {
    const double scale = std::exp(batch.top - top) / sum;
    for (double& weight : batch.weights) weight *= scale;
  }
  log_evidence = top + std::log(sum / static_cast<double>(all.size() * effort.points));
  return all;
}

/// A weighted point, and the numbers of pits that it expects beyond two depths.
struct Candidate {
  const Proposed* batch;
  std::size_t index;
  double weight, mean_count, deep, through;
};

std::vector<Candidate> candidates_of(const std::vector<Proposed>& batches, Family family,
                                     double count_shape, double deep) {
  std::vector<Candidate> found;
  for (const Proposed& batch : batches) {
    const Populations populations = Populations::in_rows(family, batch.parameters);
    Doubles counts(populations.size), beyond(populations.size), through(populations.size);
    std::transform(batch.log_rate.begin(), batch.log_rate.end(), counts.begin(), std::negate<>());
    FLAWCAST_DISPATCH(pit_exponentiate)(counts, count_shape);
    FLAWCAST_DISPATCH(pit_shares_above)(populations, deep, beyond.data());
    FLAWCAST_DISPATCH(pit_shares_above)(populations, 1, through.data());
    for (std::size_t i = 0; i < populations.size; ++i) {
      if (batch.weights[i] < 1e-14) continue;
      found.push_back({&batch, i, batch.weights[i], counts[i], counts[i] * beyond[i],
                       std::min(counts[i] * through[i], 1.0)});
    }
  }
  return found;
}

/// Keeps about kKeptPoints without bias, by systematic sampling in the order of the deep tail. A
/// point's chance of being kept follows its weight, and its part in the leak probability.
std::vector<Candidate> thinned(std::vector<Candidate> all) {
  std::stable_sort(all.begin(), all.end(),
                   [](const Candidate& a, const Candidate& b) { return a.deep < b.deep; });
  double leak = 1e-12, reached = 0.5;
  for (const Candidate& each : all) leak += each.weight * each.through;
  std::vector<Candidate> kept;
  for (Candidate each : all) {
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
double independence_chain(const Sampler& sampler, Family family, const Sampling& sampling,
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
  Sampler sampler(model, prior, family, seed, control);
  require(sampler.found, kOutOfRange);
  Quadrature q;
  q.family = family;
  q.count_shape = sampler.likelihood->count.shape;
  q.refinement = sampler.likelihood->refinement;
  q.error = sampler.error;
  const std::vector<Proposed> batches = sampler.batches(q.log_evidence, q.effective_size);
  const double deep = model.listed > 0 ? std::max(1.15 * model.readings.back(), 0.1) : 0.3;
  const std::vector<Candidate> kept = thinned(candidates_of(batches, family, q.count_shape, deep));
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
  Sampler sampler(model, prior, family, seed, control);
  double evidence = -kInfinity, effective_size = 0;
  if (sampler.found) sampler.batches(evidence, effective_size);
  return evidence;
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
    Sampler sampler(model, prior, family, sampling.seed, control);
    require(sampler.found, kOutOfRange);
    double evidence = 0, effective_size = 0;
    sampler.batches(evidence, effective_size);  // the proposal goes on improving with them
    Doubles rates(sampling.chains);
    run_tasks(sampling.chains, control, [&](std::size_t chain, Job& job) {
      rates[chain] = independence_chain(sampler, family, sampling, chain, draws, job);
    });
    acceptance =
        std::accumulate(rates.begin(), rates.end(), 0.0) / static_cast<double>(rates.size());
  });
}

}  // namespace flawcast::pitting
