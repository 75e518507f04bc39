// Population Monte Carlo with tempering: a proposal is fitted to the prior times a rising power of
// the likelihood, until that power is 1.
#pragma once

#include <cmath>
#include <optional>

#include "pitting/failure.hpp"
#include "pitting/importance.hpp"
#include "pitting/mixture.hpp"
#include "pitting/rule.hpp"

namespace flawcast::pitting {

inline constexpr std::size_t kTaskPoints = 512;

/// How hard the sampler works on a family.
struct Effort {
  std::size_t points, components;  ///< In each batch, and in the proposal.
  double effective_size;           ///< Batches are drawn until they are worth this many draws,
  std::size_t most_batches;        ///< or are this many.
  std::size_t steps_a_draw;        ///< Of the Metropolis chains.
};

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

/// Batches that are taken as one sample.
struct Pool {
  /// Returns the batch's own effective size.
  double add(Proposed more);

  /// The factor on a batch's weights that makes the pool's sum to 1.
  double scale_of(const Proposed& batch) const { return std::exp(batch.top - top) / sum; }

  double log_evidence() const {
    return top + std::log(sum / static_cast<double>(batches.size() * batches[0].weights.size()));
  }

  std::vector<Proposed> batches;
  double top = -kInfinity, sum = 0, squares = 0, effective_size = 0;
};

/// The collapsed likelihood at one refinement.
struct Likelihood {
  Likelihood(const Model& whole, const Prior& prior, Family family, int level, Job& job)
      // A mixture's density bends sharply where one Weibull gives way to the other.
      : model(compressed(whole, level + (family == Family::two_weibull))),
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

class AdaptiveSampler {
 public:
  AdaptiveSampler(const Model& model, const Prior& prior, Family family, std::uint64_t seed,
                  const Control& control);

  /// Fills a batch with draws of the proposal, on this thread.
  void propose(LaneStreams& streams, Proposed& batch) const;

  /// Weighted batches that are together worth the effort's effective size, if that can be had.
  Pool batches();

  const Effort effort;
  std::optional<Likelihood> likelihood;
  double error = 0;
  bool found = true;  ///< False if no population of the family can explain the readings.

 private:
  std::optional<Likelihood> at_refinement(int refinement) const {
    std::optional<Likelihood> made;
    prepare(control_, [&](Job& job) { made.emplace(model_, prior_, family_, refinement, job); });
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

}  // namespace flawcast::pitting
