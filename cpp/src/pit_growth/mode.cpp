#include "pit_growth/mode.hpp"

#include <cmath>

#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

double squared_length(const Point& point) {
  double sum = 0;
  for (const double z : point) sum += z * z;
  return sum;
}

/// Solves lower lower' x = right.
Point solve_factored(const Matrix& lower, std::size_t size, const Point& right) {
  Point x = solve_lower(lower, size, right);
  for (std::size_t i = size; i-- > 0;) {
    for (std::size_t j = i + 1; j < size; ++j) x[i] -= lower[j][i] * x[j];
    x[i] /= lower[i][i];
  }
  return x;
}

/// The factor of `matrix` plus `damping` on its diagonal, which is raised until there is one.
Matrix damped_factor(const Matrix& matrix, std::size_t size, double& damping) {
  for (Matrix lower{};; damping = 2 * damping + 0.25) {
    if (!(damping < 1e30)) {
      throw pitting::Failure{{Code::numerical, "the likelihood of growth is not finite"}};
    }
    Matrix damped = matrix;
    for (std::size_t i = 0; i < size; ++i) damped[i][i] += damping;
    if (cholesky(damped, size, lower)) return lower;
  }
}

struct Slope {
  double value;
  Point gradient;
  Matrix curvature;  ///< Minus the Hessian.
};

/// The posterior times a window.
struct Windowed {
  const Posterior& whole;
  const Window& window;
  Workspace& work;
  Job& job;

  std::size_t size() const { return whole.size(); }
  void evaluate(Span<Evaluated> points) const {
    whole.evaluate(points, work, job);
    for (Evaluated& each : points) each.log_posterior += window.log_factor(each.point);
  }
};

Slope slope_at(const Windowed& posterior, const Point& point) {
  constexpr double kStep = 1e-4;
  const std::size_t size = posterior.size();
  std::vector<Evaluated> probes(1 + 2 * size + size * (size - 1) / 2, Evaluated{point});
  for (std::size_t i = 0, pair = 1 + 2 * size; i < size; ++i) {
    probes[1 + i].point[i] += kStep;
    probes[1 + size + i].point[i] -= kStep;
    for (std::size_t j = 0; j < i; ++j, ++pair) {
      probes[pair].point[i] += kStep;
      probes[pair].point[j] += kStep;
    }
  }
  posterior.evaluate(probes);
  Slope slope{probes[0].log_posterior, {}, {}};
  const auto rise = [&](std::size_t probe) { return probes[probe].log_posterior - slope.value; };
  for (std::size_t i = 0, pair = 1 + 2 * size; i < size; ++i) {
    slope.gradient[i] = (rise(1 + i) - rise(1 + size + i)) / (2 * kStep);
    slope.curvature[i][i] = -(rise(1 + i) + rise(1 + size + i)) / (kStep * kStep);
    for (std::size_t j = 0; j < i; ++j, ++pair) {
      slope.curvature[i][j] = (rise(1 + i) + rise(1 + j) - rise(pair)) / (kStep * kStep);
      slope.curvature[j][i] = slope.curvature[i][j];
    }
  }
  return slope;
}

/// The best of one batch of Newton steps, from the least damped to the most.
Evaluated best_step(const Windowed& posterior, const Point& point, const Slope& slope) {
  const std::size_t size = posterior.size();
  std::array<Evaluated, kMaxLanes> trials;
  double damping = 0, longest = 1.5;
  for (Evaluated& trial : trials) {
    const Point step =
        solve_factored(damped_factor(slope.curvature, size, damping), size, slope.gradient);
    const double shrink = std::min(1.0, longest / std::sqrt(squared_length(step) + 1e-300));
    for (std::size_t i = 0; i < size; ++i) trial.point[i] = point[i] + shrink * step[i];
    damping = 4 * damping + 1;
    longest *= 0.6;
  }
  posterior.evaluate(trials);
  return *std::max_element(trials.begin(), trials.end(), [](const auto& a, const auto& b) {
    return a.log_posterior < b.log_posterior;
  });
}

/// The normal approximation at a point, no wider than about the prior in any direction.
Mode laplace(const Point& point, const Slope& slope, std::size_t size) {
  constexpr double kLeastCurvature = 0.5;
  Matrix excess = slope.curvature;
  for (std::size_t i = 0; i < size; ++i) excess[i][i] -= kLeastCurvature;
  double damping = 0;
  damped_factor(excess, size, damping);
  const Matrix lower = damped_factor(slope.curvature, size, damping);
  Mode mode{point, {}, slope.value};
  for (std::size_t i = 0; i < size; ++i) {
    Point unit{};
    unit[i] = 1;
    mode.covariance[i] = solve_factored(lower, size, unit);
    mode.log_mass -= std::log(lower[i][i]);
  }
  return mode;
}

}  // namespace

bool cholesky(const Matrix& matrix, std::size_t size, Matrix& lower) {
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double rest = matrix[i][j];
      for (std::size_t k = 0; k < j; ++k) rest -= lower[i][k] * lower[j][k];
      if (i == j && !(rest > 0 && std::isfinite(rest))) return false;
      lower[i][j] = i == j ? std::sqrt(rest) : rest / lower[j][j];
    }
  }
  return true;
}

Point solve_lower(const Matrix& lower, std::size_t size, const Point& right) {
  Point x = right;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < i; ++j) x[i] -= lower[i][j] * x[j];
    x[i] /= lower[i][i];
  }
  return x;
}

Mode find_mode(const Posterior& whole, const Window& window, const Point& start, Workspace& work,
               Job& job) {
  constexpr int kMostSteps = 100;
  constexpr double kLeastGain = 0.1;
  const Windowed posterior{whole, window, work, job};
  Point point = start;
  for (int steps = 0;; ++steps) {
    const Slope slope = slope_at(posterior, point);
    const Evaluated best = best_step(posterior, point, slope);
    if (best.log_posterior < slope.value + kLeastGain || steps == kMostSteps) {
      return laplace(best.log_posterior > slope.value ? best.point : point, slope,
                     posterior.size());
    }
    point = best.point;
  }
}

}  // namespace flawcast::pit_growth
