#include "thinning/surface.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace flawcast::thinning {
namespace {

struct NewtonStep {
  Theta change;
  double length;  // before the box cut it
};

// An uphill step that stays in the box. Every curvature counts as downward.
NewtonStep newton_step(const Box& box, const Maximum& here, std::array<bool, 3> free) {
  const Likelihood& at = here.likelihood;
  for (int i = 0; i < 3; ++i) {
    const double x = here.theta[i];
    if (at.gradient[i] < 0 ? x <= box.low[i] + 1e-12 : x >= box.high[i] - 1e-12) free[i] = false;
  }
  Theta scale;
  Matrix curvature;
  for (int i = 0; i < 3; ++i) {
    scale[i] = free[i] ? 1 / std::sqrt(std::max(std::abs(at.hessian[i][i]), 1e-100)) : 0;
  }
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      curvature[i][j] = free[i] && free[j] ? -at.hessian[i][j] * scale[i] * scale[j] : i == j;
    }
  }
  const Eigensystem axes(curvature);
  NewtonStep step{{0, 0, 0}, 0};
  for (int k = 0; k < 3; ++k) {
    double along = 0;
    for (int i = 0; i < 3; ++i) along += axes.vectors[i][k] * at.gradient[i] * scale[i];
    along /= std::max(std::abs(axes.values[k]), 1e-8);
    for (int i = 0; i < 3; ++i) step.change[i] += axes.vectors[i][k] * along * scale[i];
  }
  step.length = std::max(
      {std::abs(step.change[0]) / box.unit, std::abs(step.change[1]), std::abs(step.change[2])});
  for (int i = 0; i < 3; ++i) {
    const double next = here.theta[i] + step.change[i] / std::max(step.length, 1.0);
    step.change[i] = std::clamp(next, box.low[i], box.high[i]) - here.theta[i];
  }
  return step;
}

// Moves along the quadratic that the derivatives give.
void extrapolate(Maximum& here, const Theta& change) {
  Likelihood& at = here.likelihood;
  for (int i = 0; i < 3; ++i) {
    const double turn = std::inner_product(change.begin(), change.end(), at.hessian[i], 0.0);
    at.value += change[i] * (at.gradient[i] + turn / 2);
    at.gradient[i] += turn, here.theta[i] += change[i];
  }
}

}  // namespace

Parameters Problem::at(const Theta& theta) const {
  Error own = error;
  own.scale = std::exp(theta[2]);
  return {family, theta[0], std::exp(theta[1]), own};
}

Maximum Surface::maximise(const Theta& start, int fixed, double last_step,
                          const Details& details) const {
  constexpr int kMostSteps = 200;
  const auto evaluate = [&](Maximum& point) {
    if (status.ok() && !job.advance(0)) status = {Code::cancelled, "cancelled"};
    if (!status.ok()) return;
    status =
        likelihood(problem.readings, problem.at(point.theta),
                   static_cast<Derivatives>(problem.size()), point.likelihood, details, control);
  };
  const Span<const double> weight = problem.readings.weight;
  const double noise =
      1e-8 * std::max(static_cast<double>(problem.readings.begin.size()),
                      std::accumulate(weight.begin(), weight.end(), 0.0));  // the quadrature's
  const std::array<bool, 3> free = {fixed != 0, fixed != 1, fixed != 2 && problem.size() == 3};
  Maximum here{};
  for (int i = 0; i < 3; ++i) here.theta[i] = std::clamp(start[i], box.low[i], box.high[i]);
  evaluate(here);
  double shrink = 1;
  for (int round = 0; round < kMostSteps && status.ok(); ++round) {
    const NewtonStep step = newton_step(box, here, free);
    // The second test ends the climb along a direction in which the surface is flat.
    here.converged =
        step.length < last_step || std::inner_product(step.change.begin(), step.change.end(),
                                                      here.likelihood.gradient, 0.0) < 1e-11;
    if (step.length < last_step) return extrapolate(here, step.change), here;
    if (here.converged || shrink <= 1e-6) break;
    Maximum trial{};
    for (int i = 0; i < 3; ++i) trial.theta[i] = here.theta[i] + shrink * step.change[i];
    evaluate(trial);
    const bool better = trial.likelihood.value >= here.likelihood.value - noise;
    if (better) here = trial;
    shrink = better ? 1 : shrink / 4;
  }
  if (shrink < 1 && !details.misfit.empty()) evaluate(here);  // the details are a rejected trial's
  return here;
}

// Jacobi's rotations.
Eigensystem::Eigensystem(Matrix a) : vectors{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}} {
  const auto rotate = [](double& x, double& y, double cosine, double sine) {
    const double old = x;
    x = cosine * old - sine * y, y = sine * old + cosine * y;
  };
  for (int turn = 0; turn < 30; ++turn) {
    const int p = turn % 3, q = (turn + 1) % 3;
    if (!(std::abs(a[p][q]) > 1e-17 * (std::abs(a[p][p]) + std::abs(a[q][q])))) continue;
    const double ratio = (a[q][q] - a[p][p]) / (2 * a[p][q]);
    const double tangent =
        std::copysign(1 / (std::abs(ratio) + std::sqrt(ratio * ratio + 1)), ratio);
    const double cosine = 1 / std::sqrt(tangent * tangent + 1), sine = tangent * cosine;
    for (int k = 0; k < 3; ++k) rotate(a[k][p], a[k][q], cosine, sine);
    for (int k = 0; k < 3; ++k) rotate(a[p][k], a[q][k], cosine, sine);
    for (int k = 0; k < 3; ++k) rotate(vectors[k][p], vectors[k][q], cosine, sine);
    a[p][q] = a[q][p] = 0;
  }
  values = {a[0][0], a[1][1], a[2][2]};
}

}  // namespace flawcast::thinning
