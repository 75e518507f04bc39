#include "pitting/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "pitting/failure.hpp"

namespace flawcast::pitting {
namespace {

constexpr double kBoxSdsV = 9, kBoxSdsW = 7.5;  // the logit stretches the tails of v

/// The slope of the log density at a point, and its curvature made positive definite.
struct Quadratic {
  double value, v, w, vv, vw, ww;

  double determinant() const { return vv * ww - vw * vw; }
};

Quadratic expand_at(const Posterior& posterior, double v, double w, Batch& batch, Workspace& work) {
  constexpr double kStep = 1e-3;
  constexpr int kAlongV[] = {0, 1, -1, 0, 0, 1, -1}, kAlongW[] = {0, 0, 0, 1, -1, 1, -1};
  batch.size = std::size(kAlongV);
  for (std::size_t i = 0; i < batch.size; ++i) {
    batch.v[i] = v + kStep * kAlongV[i];
    batch.w[i] = w + kStep * kAlongW[i];
  }
  posterior.evaluate(batch, work);
  const double* f = batch.log_density;
  const auto slope = [&](int i) { return (f[i] - f[i + 1]) / (2 * kStep); };
  const auto bend = [&](int i) { return (2 * f[0] - f[i] - f[i + 1]) / (kStep * kStep); };
  Quadratic q{f[0], slope(1), slope(3), bend(1), (bend(5) - bend(1) - bend(3)) / 2, bend(3)};
  const double least = (q.vv + q.ww) / 2 - std::hypot((q.vv - q.ww) / 2, q.vw);
  const double lift = std::max(std::abs(least), 1e-2) - least;
  q.vv += lift;
  q.ww += lift;
  return q;
}

/// Newton's method with a line search, from (v, w). The proposal does not rely on its converging.
Quadratic climb(const Posterior& posterior, double& v, double& w, Workspace& work) {
  constexpr double kTrials[] = {2, 1.3, 1, 0.7, 0.4, 0.15, 0.03, 0.003};
  Batch batch;
  for (int iteration = 0;; ++iteration) {
    const Quadratic q = expand_at(posterior, v, w, batch, work);
    const double dv = (q.ww * q.v - q.vw * q.w) / q.determinant();
    const double dw = (q.vv * q.w - q.vw * q.v) / q.determinant();
    if (!(dv * q.v + dw * q.w > 0.01) || iteration == 500) return q;
    const double cap = std::min(1.0, 1.5 / std::hypot(dv, dw));
    batch.size = std::size(kTrials);
    for (std::size_t i = 0; i < batch.size; ++i) {
      batch.v[i] = v + kTrials[i] * cap * dv;
      batch.w[i] = w + kTrials[i] * cap * dw;
    }
    posterior.evaluate(batch, work);
    const double* best = std::max_element(batch.log_density, batch.log_density + batch.size);
    if (!(*best > q.value)) return q;
    v = batch.v[best - batch.log_density];
    w = batch.w[best - batch.log_density];
  }
}

}  // namespace

Posterior::Posterior(const Model& model, const Prior& prior, int refinement, Job& job)
    : model_(model), prior_(prior), rule_(model, refinement, {}, job) {
  rule_.add_listed(model, model.cut);
}

double Posterior::beta_at(double v) const {
  return least_beta(prior_) + (prior_.beta_high - least_beta(prior_)) / (1 + std::exp(-v));
}

void Posterior::locate(Workspace& work) {
  // Readings fix the hazard near their own mean whatever beta is. The prior fixes it at the wall.
  const double sum = std::inner_product(model_.readings.begin(), model_.readings.end(),
                                        model_.counts.begin(), 0.0);
  frame_ = {std::log(model_.listed > 0 ? std::max(sum / model_.listed, 0.02) : 1), 0, 0};
  double w = 0;
  mode_v = -1;
  const Quadratic q = climb(*this, mode_v, w, work);
  sd_v = std::sqrt(q.ww / q.determinant());
  sd_w = 1 / std::sqrt(q.ww);
  if (!(sd_v > 0 && sd_w > 0 && std::isfinite(sd_v + sd_w))) {
    throw Failure{{Code::numerical, "the prior and the readings are too far apart to combine"}};
  }
  const double beta = beta_at(mode_v),
               log_beta_per_v = std::log(beta_at(mode_v + 1e-3) / beta) * 1e3;
  if (log_beta_per_v > 0) frame_.shear = std::clamp(-q.vw / q.ww / log_beta_per_v, -50.0, 50.0);
  frame_.shift = w - frame_.shear * std::log(beta);
}

void Posterior::interpolate(Workspace& work) {
  const double low = std::log(beta_at(mode_v - kBoxSdsV * sd_v));
  const double high = std::log(beta_at(mode_v + kBoxSdsV * sd_v));
  if (!(high > low)) return;
  box_ = {(low + high) / 2, (high - low) / 2, 0, kBoxSdsW * sd_w};
  for (const std::size_t order : {std::size_t{16}, std::size_t{22}, Surface::kMostOrder}) {
    Doubles log_gamma, beta, log_likelihood(order * order), log_rate(order * order), across;
    for (std::size_t j = 0; j < order; ++j) across.push_back(Surface::node(j, order));
    for (const double x : across) {
      const double log_beta = box_.x + box_.half_x * x;
      beta.insert(beta.end(), order, std::exp(log_beta));
      const double centre = frame_.shift + frame_.shear * log_beta - frame_.log_pivot * beta.back();
      for (const double y : across) log_gamma.push_back(centre + box_.half_y * y);
    }
    integrate(Populations::weibulls(log_gamma.data(), beta.data(), beta.size()), work,
              log_likelihood.data(), log_rate.data());
    log_likelihood_ = Surface::through(log_likelihood, order, kTolerance / 2);
    log_rate_ = Surface::through(log_rate, order, kTolerance / 100);
    if (!log_likelihood_.empty() && !log_rate_.empty()) return;
  }
  log_likelihood_ = {};
}

void Posterior::integrate(const Populations& populations, Workspace& work, double* log_likelihood,
                          double* log_rate) const {
  work.scratch.resize(scratch_size(rule_));
  const std::size_t block = rule_.weights.size() < 100000 ? Batch::kMost : kMaxLanes;
  for (std::size_t i = 0; i < populations.size; i += block) {
    checkpoint(work.job);
    FLAWCAST_DISPATCH(pit_likelihood)
    (rule_, model_.counts, {lambda_shape(), prior_.lambda_rate}, populations.slice(i, block), true,
     work.scratch.data(), log_likelihood + i, log_rate + i);
  }
}

void Posterior::evaluate(Batch& batch, Workspace& work) const {
  FLAWCAST_DISPATCH(pit_parameters)(prior_, frame_, batch);
  const bool interpolated = !log_likelihood_.empty();
  if (interpolated) FLAWCAST_DISPATCH(pit_surfaces)(box_, log_likelihood_, log_rate_, batch);

  std::size_t outside[Batch::kMost], count = 0;
  Batch::Values log_gamma, beta, log_likelihood, log_rate;
  for (std::size_t i = 0; i < batch.size; ++i) {
    if (interpolated && std::abs(batch.log_beta[i] - box_.x) <= box_.half_x &&
        std::abs(batch.w[i] - box_.y) <= box_.half_y) {
      continue;
    }
    log_gamma[count] = batch.log_gamma[i];
    beta[count] = batch.beta[i];
    outside[count++] = i;
  }
  if (count > 0)
    integrate(Populations::weibulls(log_gamma, beta, count), work, log_likelihood, log_rate);
  for (std::size_t k = 0; k < count; ++k) {
    batch.log_likelihood[outside[k]] = log_likelihood[k];
    batch.log_rate[outside[k]] = log_rate[k];
  }
  for (std::size_t i = 0; i < batch.size; ++i) {
    batch.log_density[i] = batch.log_prior[i] + batch.log_likelihood[i];
  }
}

double Posterior::error_against(const Posterior& finer, const Batch& batch, Job& job) const {
  Workspace work{job, {}};
  Batch::Values log_likelihood, log_rate;
  finer.integrate(Populations::weibulls(batch.log_gamma, batch.beta, batch.size), work,
                  log_likelihood, log_rate);
  const double top = *std::max_element(batch.log_density, batch.log_density + batch.size);
  double least = kInfinity, most = -kInfinity, in_rate = 0;
  for (std::size_t i = 0; i < batch.size; ++i) {
    if (!(batch.log_density[i] > top - 20)) continue;  // no draw is ever accepted there
    least = std::min(least, log_likelihood[i] - batch.log_likelihood[i]);
    most = std::max(most, log_likelihood[i] - batch.log_likelihood[i]);
    in_rate = std::max(in_rate, std::abs(log_rate[i] - batch.log_rate[i]));
  }
  return most >= least ? std::max((most - least) / 2, in_rate) : kInfinity;
}

}  // namespace flawcast::pitting
