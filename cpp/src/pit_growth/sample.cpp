// Metropolis-Hastings chains whose proposal was fitted to the posterior by population Monte Carlo.
// Most proposals are independent of the chain's state, so a whole vector is evaluated at once.
#include <cmath>
#include <limits>

#include "pit_growth/proposal.hpp"
#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

constexpr std::size_t kRoundTasks = 8, kPointsPerTask = 64;
constexpr std::size_t kMostRounds = 16;
constexpr double kEnoughPoints = 700;  ///< The effective size of the warm-up's sample.
constexpr std::size_t kBurnIn = 48;
constexpr std::uint64_t kWarmUpStreams = std::uint64_t{1} << 32;

/// The same control, whose progress stays at zero.
Control without_progress(Control& outer) {
  const auto poll = [](void* context, double) {
    const Control& own = *static_cast<Control*>(context);
    return !own.poll || own.poll(own.context, 0);
  };
  return {outer.threads, poll, &outer};
}

/// Finds each window's mode from that of the one before, working inwards from both ends.
Proposal from_modes(const Posterior& posterior, const Control& control) {
  const std::vector<Window> windows = posterior.windows();
  const std::size_t count = windows.size();
  std::vector<Mode> modes(count);
  pitting::run_tasks(2, control, [&](std::size_t end, Job& job) {
    Workspace work;
    Point point = posterior.start(end ? windows.back() : windows.front());
    for (std::size_t i = 0; i < (count + end) / 2; ++i) {
      const std::size_t at = end ? count - 1 - i : i;
      modes[at] = find_mode(posterior, windows[at], point, work, job);
      point = modes[at].point;
    }
  });
  return {modes, posterior.size()};
}

/// Weights in proportion to exp(power x log weight) that add up to their effective number, which
/// is returned.
double weigh(const std::vector<double>& logs, double power, std::vector<double>& weights) {
  const double most = *std::max_element(logs.begin(), logs.end());
  double sum = 0, squares = 0;
  weights.clear();
  for (const double log : logs) {
    const double weight = weights.emplace_back(std::exp(power * (log - most)));
    sum += weight;
    squares += weight * weight;
  }
  for (double& weight : weights) weight *= sum / squares;
  return sum * sum / squares;
}

class WarmUp {
 public:
  WarmUp(const Posterior& posterior, const Sampling& sampling, const Control& control)
      : posterior_(posterior),
        sampling_(sampling),
        control_(control),
        proposal_(from_modes(posterior, control)),
        workspaces_(std::clamp<std::size_t>(control.threads, 1, kRoundTasks)) {
    const double enough = kEnoughPoints * static_cast<double>(sampling.effort);
    for (std::size_t round = 0; round < kMostRounds && effective_ < enough; ++round) adapt(round);
  }

  const Proposal& proposal() const { return proposal_; }
  /// Steps between the draws that are kept. The worse the proposal fits, the more it takes.
  std::size_t thinning() const { return efficiency_ > 0.6 ? 1 : efficiency_ > 0.12 ? 2 : 4; }

 private:
  /// Each part has its own stream, so it does not matter which thread's workspace it gets.
  void draw_round(std::size_t round, std::vector<Evaluated>& points, std::vector<double>& logs) {
    const std::size_t each = points.size() / kRoundTasks;
    pitting::run_tasks(workspaces_.size(), control_, [&](std::size_t task, Job& job) {
      for (std::size_t part = task; part < kRoundTasks; part += workspaces_.size()) {
        Random random(sampling_.seed, kWarmUpStreams + round * kRoundTasks + part);
        const Span<Evaluated> own(&points[part * each], each);
        for (Evaluated& point : own) point.point = proposal_.draw(random);
        posterior_.evaluate(own, workspaces_[task], job);
        for (std::size_t i = 0; i < each; ++i) {
          logs[part * each + i] = own[i].log_posterior - proposal_.log_density(own[i].point);
        }
      }
    });
  }

  void adapt(std::size_t round) {
    std::vector<Evaluated> points(kRoundTasks * kPointsPerTask * sampling_.effort);
    std::vector<double> logs(points.size()), weights;
    draw_round(round, points, logs);
    const auto size = static_cast<double>(points.size());
    double effective = weigh(logs, 1, weights);
    efficiency_ = effective / size;
    effective_ += effective;
    // Where a few points hold all the weight, tempering moves the proposal only part of the way.
    for (double power = 0.8; effective < 0.12 * size && power > 1e-6; power *= 0.8) {
      effective = weigh(logs, power, weights);
    }
    for (Weighted& old : sample_) old.weight *= 0.8;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (weights[i] > 0.02) sample_.push_back({points[i].point, weights[i]});
    }
    proposal_.fit(sample_);
  }

  const Posterior& posterior_;
  const Sampling& sampling_;
  const Control& control_;
  Proposal proposal_;
  std::vector<Workspace> workspaces_;
  std::vector<Weighted> sample_;
  double effective_ = 0;   ///< The effective size of all rounds together.
  double efficiency_ = 0;  ///< The effective share of the last round.
};

/// Fills one chain's draws, and returns the share of its proposals that was accepted. The first of
/// each batch of proposals is a short step, which frees a chain from a spot that the proposal
/// covers too thinly.
double run_chain(const Posterior& posterior, const Proposal& proposal, std::size_t thinning,
                 Random random, Span<double> draws, Job& job) {
  const std::size_t burn_in = kBurnIn * thinning;
  const std::size_t steps = burn_in + draws.size() / kParameters * thinning;
  Workspace work;
  std::array<Evaluated, kMaxLanes> batch;
  Evaluated state{proposal.draw(random)};
  double log_weight = -std::numeric_limits<double>::infinity(), accepted = 0;
  for (std::size_t step = 0; step < steps; ++step) {
    if (step % kMaxLanes == 0) {
      batch[0].point = proposal.step(state.point, 0.15 + 0.4 * random.uniform(), random);
      for (std::size_t i = 1; i < kMaxLanes; ++i) batch[i].point = proposal.draw(random);
      posterior.evaluate(batch, work, job);
      pitting::checkpoint(job, static_cast<double>(kMaxLanes) / static_cast<double>(steps));
    }
    const Evaluated& next = batch[step % kMaxLanes];
    const double next_weight = next.log_posterior - proposal.log_density(next.point);
    if (next_weight > log_weight - random.exponential()) {
      state = next;
      log_weight = next_weight;
      ++accepted;
    }
    if (step >= burn_in) {
      std::copy_n(state.parameters.data(), kParameters,
                  &draws[(step - burn_in) / thinning * kParameters]);
    }
  }
  return accepted / static_cast<double>(steps);
}

}  // namespace

Status sample(const Model& model, const Sampling& sampling, Span<double> draws, double& acceptance,
              const Control& control) {
  return pitting::guarded([&] {
    const std::size_t each = sampling.draws * kParameters;
    pitting::require(
        each && sampling.chains && sampling.effort && draws.size() == sampling.chains * each,
        "there must be room for at least one draw of each chain");
    const Posterior posterior(model, sampling.fixed);
    acceptance = 1;
    if (posterior.size() == 0) {
      for (std::size_t i = 0; i < draws.size(); ++i) draws[i] = sampling.fixed[i % kParameters];
      return;
    }
    Control outer = control;
    const Control quiet = without_progress(outer);
    const WarmUp warm_up(posterior, sampling, quiet);
    const std::size_t thinning = sampling.effort * warm_up.thinning();
    std::vector<double> accepted(sampling.chains);
    pitting::run_tasks(sampling.chains, control, [&](std::size_t chain, Job& job) {
      accepted[chain] =
          run_chain(posterior, warm_up.proposal(), thinning, Random(sampling.seed, chain),
                    draws.subspan(chain * each, each), job);
    });
    acceptance = 0;
    for (const double share : accepted) acceptance += share / static_cast<double>(sampling.chains);
  });
}

}  // namespace flawcast::pit_growth
