#include <memory>
#include <numeric>
#include <optional>

#include "pitting/chains.hpp"
#include "pitting/failure.hpp"

namespace flawcast::pitting {
namespace {

void check_request(const Model& model, const Sampling& sampling, const Draws& draws) {
  constexpr std::size_t kMost = std::size_t{1} << 31;
  const Method method = sampling.method;
  require(method == Method::collapsed || method == Method::gibbs || method == Method::published,
          "unknown sampling method");
  require(sampling.chains > 0 && sampling.draws > 0, "there must be a chain and a draw");
  require(sampling.chains < kMost && sampling.draws < kMost && sampling.warmup < kMost,
          "there are too many chains, draws or warm-up steps");
  const std::size_t total = sampling.chains * sampling.draws;
  require(draws.gamma.size() == total && draws.beta.size() == total &&
              draws.lambda.size() == total &&
              (draws.missed.empty() || draws.missed.size() == total),
          "each buffer of draws must hold chains x draws values");
  require(method != Method::collapsed || (draws.missed.empty() && draws.depths.empty()),
          "the collapsed method draws no single pits");
  if (!draws.depths.empty()) {
    const auto pits = static_cast<std::size_t>(model.listed);
    require(pits > 0 && draws.depths.size() % pits == 0 && draws.depths.size() / pits <= total &&
                draws.depths.size() / pits % sampling.chains == 0,
            "the buffer of depths must hold chains x kept x pits values, with kept <= draws");
  }
  require(method != Method::published || (model.cut == -kInfinity && model.coverage == 1),
          "the published steps allow for no reporting threshold or partial coverage");
}

/// A posterior that agrees with a finer quadrature, and a proposal for it.
struct Prepared {
  std::unique_ptr<Posterior> posterior;
  std::optional<Proposal> proposal;
  Batch probes;  ///< The first are draws of the proposal.
};

void refine(const Model& model, const Prior& prior, Prepared& ready, Report& report, Job& job) {
  auto finer = std::make_unique<Posterior>(model, prior, 0, job);
  for (report.refinement = 0; report.refinement < kMostRefinement; ++report.refinement) {
    ready.posterior = std::move(finer);
    finer = std::make_unique<Posterior>(model, prior, report.refinement + 1, job);
    const bool last = report.refinement + 1 == kMostRefinement;
    if (!ready.posterior->explains_readings()) {
      require(!last, kUnexplained);
      continue;
    }
    Workspace work{job, {}};
    ready.posterior->locate(work);
    ready.posterior->interpolate(work);
    ready.proposal.emplace(*ready.posterior, work).spread(ready.probes);
    ready.posterior->evaluate(ready.probes, work);
    report.error = ready.posterior->error_against(*finer, ready.probes, job);
    if (report.error <= kTolerance || last) return;
  }
}

}  // namespace

Status sample(const Inspection& inspection, const Prior& prior, const Sampling& sampling,
              const Draws& draws, Report& report, const Control& control) {
  return guarded([&] {
    const Model model(inspection);
    check_prior(prior, model);
    check_request(model, sampling, draws);
    Prepared ready;
    prepare(control, [&](Job& job) { refine(model, prior, ready, report, job); });

    std::optional<Listed> listed;
    if (sampling.method != Method::collapsed) {
      const auto pilots =
          Populations::weibulls(ready.probes.log_gamma, ready.probes.beta, kMaxLanes);
      listed.emplace(model, ready.posterior->rule(), pilots);
    }
    const Run run{model, prior, sampling, *ready.posterior, *ready.proposal, draws};
    Doubles acceptance(sampling.chains);
    run_tasks(sampling.chains, control, [&](std::size_t chain, Job& job) {
      acceptance[chain] =
          listed ? augmented_chain(run, *listed, chain, job) : collapsed_chain(run, chain, job);
    });
    report.acceptance = std::accumulate(acceptance.begin(), acceptance.end(), 0.0) /
                        static_cast<double>(sampling.chains);
  });
}

}  // namespace flawcast::pitting
