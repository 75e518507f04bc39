// Independence Metropolis on (gamma, beta), then lambda from its gamma distribution. Proposals do
// not depend on the state, so a whole batch of them is evaluated at once.
#include <algorithm>
#include <cmath>

#include "pitting/chains.hpp"
#include "pitting/failure.hpp"
#include "pitting/variates.hpp"

namespace flawcast::pitting {

double collapsed_chain(const Run& run, std::size_t chain, Job& job) {
  const std::size_t warmup = run.sampling.warmup, steps = warmup + run.sampling.draws;
  const GammaVariate scaled_lambda(run.posterior.lambda_shape());
  Random random(run.sampling.seed, chain);
  LaneStreams streams(random);
  Workspace work{job, {}};
  Batch batch;
  Batch::Values density, uniform, normal, log_weight, hurdle, scale;
  double state_log_weight = -kInfinity, gamma = 0, beta = 0, lambda_scale = kInfinity;
  std::size_t accepted = 0, out = chain * run.sampling.draws;
  std::fill_n(density, Batch::kMost, 1.0);

  for (std::size_t first = 0; first < steps; first += Batch::kMost) {
    batch.size = std::min(Batch::kMost, steps - first);
    run.proposal.draw(streams, batch, density);
    run.posterior.evaluate(batch, work);
    FLAWCAST_DISPATCH(pit_uniforms)(streams, uniform, batch.size);
    FLAWCAST_DISPATCH(pit_weigh)(batch, density, uniform, log_weight, hurdle, scale);
    FLAWCAST_DISPATCH(pit_normals)(streams, normal, Batch::kMost);
    FLAWCAST_DISPATCH(pit_uniforms)(streams, uniform, batch.size);
    for (std::size_t i = 0; i < batch.size; ++i) {
      if (hurdle[i] > state_log_weight) {
        state_log_weight = log_weight[i];
        gamma = batch.gamma[i];
        beta = batch.beta[i];
        lambda_scale = scale[i];
        ++accepted;
      }
      if (first + i < warmup) continue;
      if (!(lambda_scale < 1e250)) throw kUnboundedCount;
      run.draws.gamma[out] = gamma;
      run.draws.beta[out] = beta;
      run.draws.lambda[out++] = scaled_lambda(normal[i], uniform[i], random) * lambda_scale;
    }
    checkpoint(job, static_cast<double>(batch.size) / static_cast<double>(steps));
  }
  return static_cast<double>(accepted) / static_cast<double>(steps);
}

}  // namespace flawcast::pitting
