#include "pit_growth/posterior.hpp"

#include <cmath>
#include <limits>

#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

/// The priors are normal in the logs, but for the exponent's, which is normal itself. The two
/// counts are of pits that could be listed.
constexpr Parameters kPriorMedian = {55, 0.15, 1.6, 0.02, 0.7, 0.3, 2.7, 0.03, 1.3};
constexpr Parameters kPriorSd = {3, 1, 0.5, 1.5, 0.5, 0.5, 3, 1, 0.4};
constexpr double kPriorReach = 8;  ///< In sds.

double parameter_at(std::size_t p, double z) {
  const double shift = kPriorSd[p] * std::clamp(z, -kPriorReach, kPriorReach);
  return p == kExponent ? kPriorMedian[p] + shift : kPriorMedian[p] * std::exp(shift);
}

double log_prior(const Point& point) {
  double sum = 0;
  for (const double z : point) sum -= z * z / 2;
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

Slope slope_at(const Posterior& posterior, const Point& point, Workspace& work, Job& job) {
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
  posterior.evaluate(probes, work, job);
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
Evaluated best_step(const Posterior& posterior, const Point& point, const Slope& slope,
                    Workspace& work, Job& job) {
  const std::size_t size = posterior.size();
  std::array<Evaluated, kMaxLanes> trials;
  double damping = 0, longest = 1.5;
  for (Evaluated& trial : trials) {
    const Point step =
        solve_factored(damped_factor(slope.curvature, size, damping), size, slope.gradient);
    const double shrink = std::min(1.0, longest / std::sqrt(-2 * log_prior(step) + 1e-300));
    for (std::size_t i = 0; i < size; ++i) trial.point[i] = point[i] + shrink * step[i];
    damping = 4 * damping + 1;
    longest *= 0.6;
  }
  posterior.evaluate(trials, work, job);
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

Posterior::Posterior(const Model& model, const Parameters& fixed) : model_(model), fixed_(fixed) {
  for (std::size_t p = 0; p < kParameters; ++p) {
    if (std::isnan(fixed[p])) {
      pitting::require(model.outages > 1 || p < kRate, "one outage says nothing of growth");
      free_.push_back(p);
    } else {
      pitting::require(std::isfinite(fixed[p]) && (fixed[p] >= 0 || p == kExponent),
                       "fixed parameters must be finite, and not negative");
    }
  }
}

void Posterior::evaluate(Span<Evaluated> points, Workspace& work, Job& job) const {
  for (std::size_t first = 0; first < points.size(); first += kMaxLanes) {
    pitting::checkpoint(job);
    Batch batch;
    batch.listable_count = std::isnan(fixed_[kCount]);
    batch.listable_new_rate = std::isnan(fixed_[kNewRate]);
    for (std::size_t lane = 0; lane < kMaxLanes; ++lane) {
      const Point& point = points[std::min(first + lane, points.size() - 1)].point;
      for (std::size_t p = 0; p < kParameters; ++p) batch.values[p][lane] = fixed_[p];
      for (std::size_t i = 0; i < size(); ++i) {
        batch.values[free_[i]][lane] = parameter_at(free_[i], point[i]);
      }
    }
    double values[kMaxLanes];
    FLAWCAST_DISPATCH(growth_log_likelihood)(model_, batch, work, values);
    for (std::size_t lane = 0; lane < kMaxLanes && first + lane < points.size(); ++lane) {
      Evaluated& each = points[first + lane];
      each.log_posterior = values[lane] + log_prior(each.point);
      if (!std::isfinite(each.log_posterior)) each.log_posterior = -1e300;
      for (std::size_t p = 0; p < kParameters; ++p) each.parameters[p] = batch.values[p][lane];
    }
  }
}

std::vector<Point> Posterior::starts() const {
  double later = -model_.first_listed;
  for (const double count : model_.counts) later += count;
  const double years = model_.mean_span * static_cast<double>(model_.outages - 1);
  Parameters guess{};
  guess[kCount] = std::log((model_.first_listed + 1) / kPriorMedian[kCount]) / kPriorSd[kCount];
  guess[kNewRate] =
      std::log((later / 2 + 1) / (years + 1e-9) / kPriorMedian[kNewRate]) / kPriorSd[kNewRate];
  std::vector<Point> points;
  for (const double side : {1.0, -1.0}) {  // new pits that start deep, or old ones that were hidden
    guess[kNewScale] = 0.8 * side;
    guess[kRate] = -0.2 * side;
    Point& point = points.emplace_back();
    for (std::size_t i = 0; i < size(); ++i) point[i] = std::min(guess[free_[i]], 5.0);
  }
  if (points[0] == points[1]) points.pop_back();
  return points;
}

Mode find_mode(const Posterior& posterior, const Point& start, Job& job) {
  constexpr int kMostSteps = 100;
  constexpr double kLeastGain = 0.02;
  Workspace work;
  Point point = start;
  for (int steps = 0;; ++steps) {
    const Slope slope = slope_at(posterior, point, work, job);
    const Evaluated best = best_step(posterior, point, slope, work, job);
    if (best.log_posterior < slope.value + kLeastGain || steps == kMostSteps) {
      return laplace(point, slope, posterior.size());
    }
    point = best.point;
  }
}

}  // namespace flawcast::pit_growth
