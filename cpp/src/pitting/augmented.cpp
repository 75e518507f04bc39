// The samplers that carry every pit: `gibbs`, and the paper's steps as printed.
#include <algorithm>
#include <cmath>

#include "pitting/chains.hpp"
#include "pitting/failure.hpp"
#include "pitting/variates.hpp"

namespace flawcast::pitting {
namespace {

constexpr const char* kGibbsRunaway =
    "the count of hidden pits is too large to draw them one by one; the collapsed method has no "
    "such limit";
constexpr const char* kPublishedRunaway =
    "the count of hidden pits ran away, as the published steps allow when most pits are too "
    "shallow to detect; use the collapsed method, or raise the prior's floor on beta";

/// Sums over all pits, listed or not.
struct Sums {
  double count = 0, logs = 0, powers[2] = {0, 0};
};

class Chain {
 public:
  Chain(const Run& run, const Listed& listed, std::size_t index, Job& job)
      : model_(run.model),
        prior_(run.prior),
        listed_(listed),
        published_(run.sampling.method == Method::published),
        most_pits_(published_ ? std::clamp(50 * model_.listed, 1e5, 2e7) : 2e7),
        random_(run.sampling.seed, index),
        streams_(random_),
        depths_(listed) {
    start(run, job);
  }

  void sweep() {
    lambda = GammaVariate(prior_.lambda_shape + pits())(random_) / (prior_.lambda_rate + 1);
    if (lambda > most_pits_) run_away();
    if (published_) {
      draw_missed_as_printed();
      subtract_noise();
      step_gamma_then_beta();
    } else {
      // Thinning Poisson(lambda) pits gives the number missed and their depths at once.
      double chances = 0;
      missed = 0;
      add_unlisted(poisson(random_, lambda), chances);
      step_depths();
      step_beta_then_gamma();
    }
  }

  const Depths& depths() const { return depths_; }
  double pits() const { return model_.listed + static_cast<double>(missed); }

  double gamma = 0, beta = 0, lambda = 0;
  std::size_t missed = 0, accepted = 0;

 private:
  Weibull weibull() const { return {std::log(gamma), beta}; }

  [[noreturn]] void run_away() const {
    throw Failure{{Code::numerical, published_ ? kPublishedRunaway : kGibbsRunaway}};
  }

  /// Starts near a draw of the posterior, so that chains begin as far apart as they should end.
  /// Of a few draws it prefers one whose hidden pits are few enough to simulate quickly.
  void start(const Run& run, Job& job) {
    Workspace work{job, {}};
    Batch batch;
    Batch::Values density;
    batch.size = 16;
    run.proposal.draw(streams_, batch, density);
    run.posterior.evaluate(batch, work);
    const double top = *std::max_element(batch.log_density, batch.log_density + batch.size);
    lambda = kInfinity;
    for (std::size_t i = 0; i < batch.size && lambda > 100 * (model_.listed + 10); ++i) {
      const double expected = run.posterior.lambda_shape() * std::exp(-batch.log_rate[i]);
      if (batch.log_density[i] < top - 10 || expected >= lambda) continue;
      gamma = batch.gamma[i];
      beta = batch.beta[i];
      lambda = expected;
    }
    if (lambda > most_pits_) run_away();
    missed = static_cast<std::size_t>(std::max(lambda - model_.listed, 0.0));
    for (int step = 0; step < kSettlingSteps && !published_; ++step) {
      step_depths();
      checkpoint(job);
    }
  }

  void step_depths() {
    const Weibull now = weibull();
    FLAWCAST_DISPATCH(pit_step_depths)(
        model_, listed_, Populations::weibulls(&now.log_gamma, &now.beta, 1), streams_, depths_);
  }

  void add_unlisted(std::size_t tries, double& chances) {
    if (hidden_.size() < missed + tries) hidden_.resize(missed + tries);
    missed += FLAWCAST_DISPATCH(pit_draw_unlisted)(model_, weibull(), tries, streams_,
                                                   hidden_.data() + missed, chances);
  }

  /// Steps 2 to 5: the mean POD of 1000 pits, the number missed, and their depths by rejection.
  void draw_missed_as_printed() {
    double chances = 0;
    missed = 0;
    add_unlisted(1000, chances);
    const double miss_share = std::max(1 - chances / 1000, 0.0);
    const std::size_t wanted = poisson(random_, lambda * miss_share);
    missed = 0;
    for (double tries = 0; missed < wanted;) {
      if (tries > 1e8) throw Failure{{Code::numerical, "no undetected pit could be drawn"}};
      const double more = std::min(static_cast<double>(wanted - missed) / miss_share + 8, 1e5);
      add_unlisted(static_cast<std::size_t>(more), chances);
      tries += more;
    }
    missed = wanted;
  }

  /// Steps 6 and 7, with a depth that is not positive drawn again.
  void subtract_noise() {
    for (std::size_t i = 0; i < listed_.size; ++i) {
      const double sds = normal_excess(random_, -listed_.reading[i] / model_.error);
      depths_.log_depth[i] = std::log(sds * model_.error);
    }
  }

  Sums sums_for(double proposed) const {
    const double betas[] = {beta, proposed};
    Sums sums{pits()};
    for (const Span<const double> part :
         {Span<const double>(hidden_.data(), missed), {depths_.log_depth.data(), listed_.size}}) {
      FLAWCAST_DISPATCH(pit_add_sums)(part, betas, sums.logs, sums.powers);
    }
    return sums;
  }

  double propose_beta(double spread) {
    return beta * std::exp(spread / std::sqrt(pits() + 4) * random_.normal());
  }

  /// A Metropolis decision on log beta. `gain` is the part of the log ratio that involves gamma.
  bool accept_beta(double proposed, const Sums& sums, double gain) {
    if (proposed <= least_beta(prior_) || proposed >= prior_.beta_high) return false;
    gain +=
        (sums.count + 1) * std::log(proposed / beta) + (proposed - beta) * sums.logs +
        (prior_.beta_r - 1) * std::log((proposed - prior_.beta_low) / (beta - prior_.beta_low)) +
        (prior_.beta_t - 1) * std::log((prior_.beta_high - proposed) / (prior_.beta_high - beta));
    if (!(gain > -random_.exponential())) return false;
    beta = proposed;
    ++accepted;
    return true;
  }

  void draw_gamma(double count, double power_sum) {
    const double drawn = GammaVariate(prior_.gamma_shape + count)(random_);
    gamma = std::max(drawn / (prior_.gamma_rate + power_sum), 1e-260);
  }

  /// Beta with gamma integrated out, and then gamma: the two are too correlated to move in turn.
  void step_beta_then_gamma() {
    const double proposed = propose_beta(1.8);
    const Sums sums = sums_for(proposed);
    const double ratio =
        (prior_.gamma_rate + sums.powers[0]) / (prior_.gamma_rate + sums.powers[1]);
    const bool moved =
        accept_beta(proposed, sums, (prior_.gamma_shape + sums.count) * std::log(ratio));
    draw_gamma(sums.count, sums.powers[moved]);
  }

  /// Steps 8 and 9.
  void step_gamma_then_beta() {
    const double proposed = propose_beta(0.8);
    const Sums sums = sums_for(proposed);
    draw_gamma(sums.count, sums.powers[0]);
    accept_beta(proposed, sums, gamma * (sums.powers[0] - sums.powers[1]));
  }

  const Model& model_;
  const Prior& prior_;
  const Listed& listed_;
  const bool published_;
  const double most_pits_;
  Random random_;
  LaneStreams streams_;
  Depths depths_;
  Doubles hidden_;  ///< The log depths of the missed pits, and spare room.
};

}  // namespace

double augmented_chain(const Run& run, const Listed& listed, std::size_t chain, Job& job) {
  const Sampling& sampling = run.sampling;
  const Draws& out = run.draws;
  const std::size_t steps = sampling.warmup + sampling.draws;
  const std::size_t kept = listed.size ? out.depths.size() / listed.size / sampling.chains : 0;
  Chain state(run, listed, chain, job);
  double work = 0;
  for (std::size_t step = 0, reported = 0, stored = 0; step < steps; ++step) {
    state.sweep();
    if ((work += state.pits() + 100) > 1e5) {
      checkpoint(job, static_cast<double>(step - reported) / static_cast<double>(steps));
      reported = step;
      work = 0;
    }
    if (step < sampling.warmup) continue;
    const std::size_t draw = step - sampling.warmup, at = chain * sampling.draws + draw;
    out.gamma[at] = state.gamma;
    out.beta[at] = state.beta;
    out.lambda[at] = state.lambda;
    if (!out.missed.empty()) out.missed[at] = static_cast<double>(state.missed);
    if (stored < kept && draw == stored * sampling.draws / kept) {
      state.depths().write(
          out.depths.subspan((chain * kept + stored++) * listed.size, listed.size));
    }
  }
  return static_cast<double>(state.accepted) / static_cast<double>(steps);
}

}  // namespace flawcast::pitting
