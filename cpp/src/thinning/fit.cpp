#include "thinning/fit.hpp"

#include <algorithm>
#include <cmath>

#include "thinning/kernels.hpp"

namespace flawcast::thinning {
namespace {

// The surface can have a second top, at no spread.
Maximum climb_directly(const Surface& surface, const Theta& start, const Details& details) {
  const Maximum best = surface.maximise(start, Surface::kNoneFixed, 1e-6, details);
  Maximum flat = surface.maximise({best.theta[0], surface.box.low[1], best.theta[2]}, 1, 3e-2);
  const double roughness = 1 + 1e-2 * static_cast<double>(surface.problem.readings.begin.size());
  if (flat.likelihood.value < best.likelihood.value - roughness) return best;
  flat = surface.maximise(flat.theta, 1, 1e-6);
  if (flat.likelihood.value <= best.likelihood.value - 1e-7) return best;
  return surface.maximise(flat.theta, Surface::kNoneFixed, 1e-6, details);
}

// A large set starts from the top of a smaller one, and so needs few passes.
Maximum climb(const Surface& surface, Theta start, double last_step, const Details& details) {
  const Readings& readings = surface.problem.readings;
  if (readings.begin.size() <= 4 * kSmallFit || !readings.weight.empty()) {
    return climb_directly(surface, start, details);
  }
  Reduced fewer;
  surface.status = fewer.build(surface.problem, surface.control);
  if (surface.status.ok() && fewer.problem.readings.begin.size() < readings.begin.size()) {
    Surface smaller = surface;
    smaller.problem = fewer.problem;
    start = climb(smaller, start, 1e-2, {}).theta;
    surface.status = fewer.traced(surface.status);
  }
  return surface.maximise(start, Surface::kNoneFixed, last_step, details);
}

Matrix covariance_of(const Matrix& hessian, const std::array<bool, 3>& free) {
  Theta scale;
  Matrix scaled, covariance{};
  for (int i = 0; i < 3; ++i) scale[i] = free[i] ? 1 / std::sqrt(std::abs(hessian[i][i])) : 0;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      scaled[i][j] = free[i] && free[j] ? -hessian[i][j] * scale[i] * scale[j] : i == j;
    }
  }
  const Eigensystem axes(scaled);
  const bool definite =
      std::all_of(axes.values.begin(), axes.values.end(), [](double x) { return x > 0; });
  for (int i = 0; i < 3; ++i) {
    if (!definite && free[i]) covariance[i][i] = HUGE_VAL;
    for (int j = 0; j < 3 && definite; ++j) {
      for (int k = 0; k < 3; ++k) {
        covariance[i][j] +=
            axes.vectors[i][k] * axes.vectors[j][k] / axes.values[k] * scale[i] * scale[j];
      }
    }
  }
  return covariance;
}

Optimum optimum_at(const Maximum& top, const Box& box, int size) {
  Optimum optimum{top.theta,
                  top.likelihood.value,
                  {},
                  {},
                  box,
                  top.converged,
                  top.theta[1] < box.low[1] + 1e-6};
  // Near zero the log-likelihood is linear in the squared spread.
  if (optimum.no_spread) optimum.value -= top.likelihood.gradient[1] / 2;
  for (int i = 0; i < 3; ++i) {
    std::copy_n(top.likelihood.hessian[i], 3, optimum.hessian[i].begin());
    if (i < size && top.theta[i] >= box.high[i] - 1e-9) optimum.converged = false;
  }
  optimum.covariance = covariance_of(optimum.hessian, {true, !optimum.no_spread, size == 3});
  return optimum;
}

Refusal refusal_at(const Problem& problem, const Optimum& optimum) {
  const Theta& theta = optimum.theta;
  if (problem.size() == 3 && theta[2] < optimum.box.low[2] + 1) return Refusal::no_scatter;
  const double mean = mean_rate(problem.family, theta[0], std::exp(theta[1]));
  const bool none = problem.family != Family::normal && mean < 0.01 * optimum.box.resolution;
  return none ? Refusal::no_thinning : Refusal::none;
}

Status fill(const Problem& problem, const Optimum& optimum, Quadrature& quadrature,
            const Control& control) {
  std::vector<Node> nodes;
  const Status status = on_surface(problem, optimum.box, control, [&](const Surface& surface) {
    nodes = posterior_nodes(surface, optimum);
  });
  if (!status.ok()) return status;
  if (nodes.size() > std::min(quadrature.nodes.size(), quadrature.weights.size())) {
    return invalid("the quadrature's buffers are too small for its nodes");
  }
  quadrature.count = nodes.size();
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    quadrature.nodes[k] = problem.at(nodes[k].theta), quadrature.weights[k] = nodes[k].weight;
  }
  return {};
}

}  // namespace

Status estimate(const Problem& problem, Start& start, Optimum& optimum, const Details& details,
                const Control& control) {
  Parameters any{problem.family, 0, 1, problem.error};
  if (problem.size() == 3) {
    if (problem.error.is_gev) return invalid("only a normal error's scale can be estimated");
    any.error.scale = 1;
  }
  Status status = validate(problem.readings, any);
  if (status.ok()) status = find_start(problem, start);
  if (!status.ok() || start.refusal != Refusal::none) return status;
  return on_surface(problem, start.box, control, [&](const Surface& surface) {
    optimum = optimum_at(climb(surface, start.theta, 3e-4, details), start.box, problem.size());
    if (surface.status.ok()) start.refusal = refusal_at(problem, optimum);
  });
}

Status fit(const Readings& readings, Family family, const Error& error, Fit& result,
           Quadrature* quadrature, const Control& control) {
  const Problem problem{readings, family, error};
  Start start;
  Optimum optimum;
  if (const Status status = estimate(problem, start, optimum, {}, control); !status.ok())
    return status;
  if (start.refusal != Refusal::none) return status_of(start.refusal);
  result = {problem.at(optimum.theta), optimum.value, {}, optimum.converged, optimum.no_spread};
  for (int i = 0; i < 3; ++i) std::copy_n(optimum.covariance[i].begin(), 3, result.covariance[i]);
  return quadrature ? fill(problem, optimum, *quadrature, control) : Status{};
}

}  // namespace flawcast::thinning
