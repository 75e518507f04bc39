// A family's posterior and evidence by adaptive importance sampling. Its prior is uniform over
// fixed ranges of the parameters' logs, and of the logit of a share; `prior` gives only lambda's.
// The sampler works in the normal scores of those ranges, where the prior is standard normal.
#pragma once

#include "base/dispatch.hpp"
#include "pitting/quadrature.hpp"

namespace flawcast::pitting {

Quadrature importance_quadrature(const Model& model, const Prior& prior, Family family,
                                 std::uint64_t seed, const Control& control);

/// The log of the prior mean of the likelihood, up to a constant that all families share.
double log_evidence(const Model& model, const Prior& prior, Family family, std::uint64_t seed,
                    const Control& control);

/// Independence Metropolis chains from the importance sampler's proposal. `draws` is shaped
/// (parameters and then lambda, chains, draws).
Status sample_family(const Inspection& inspection, const Prior& prior, Family family,
                     const Sampling& sampling, Span<double> draws, double& acceptance,
                     const Control& control = {});

}  // namespace flawcast::pitting

namespace flawcast {

/// From normal scores to a family's parameters, both shaped (parameters, count) in whole vectors.
FLAWCAST_PER_LEVEL(void pit_parameters_of_scores(pitting::Family family, const double* scores,
                                                 std::size_t count, double* parameters));

/// Writes weights in proportion to exp(log ratio + power x log likelihood), with 1 the largest, and
/// returns their effective number. `top` is the log of the largest before scaling.
FLAWCAST_PER_LEVEL(double pit_tempered_weights(const pitting::Doubles& log_ratio,
                                               const pitting::Doubles& log_likelihood, double power,
                                               double* weights, double& top));

}  // namespace flawcast
