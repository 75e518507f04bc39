// The posterior as the sampler sees it. A point holds the free parameters, each in sds of its prior
// from the prior's mean, so the prior is a standard normal. Fixed parameters stay zero.
#pragma once

#include "pit_growth/kernels.hpp"

namespace flawcast::pit_growth {

using Point = std::array<double, kParameters>;
using Matrix = std::array<Point, kParameters>;

/// The lower Cholesky factor of a matrix's first `size` rows and columns, if it has one.
bool cholesky(const Matrix& matrix, std::size_t size, Matrix& lower);
/// Solves lower x = right.
Point solve_lower(const Matrix& lower, std::size_t size, const Point& right);

struct Evaluated {
  Point point{};
  double log_posterior = 0;
  Parameters parameters{};
};

class Posterior {
 public:
  Posterior(const Model& model, const Parameters& fixed);

  std::size_t size() const { return free_.size(); }
  /// Sets the log posterior and the parameters of each point.
  void evaluate(Span<Evaluated> points, Workspace& work, Job& job) const;
  /// Points from which to look for modes. They differ in what they make of a first listing.
  std::vector<Point> starts() const;

 private:
  const Model& model_;
  Parameters fixed_;
  std::vector<std::size_t> free_;
};

struct Mode {
  Point point{};
  Matrix covariance{};
  double log_mass = 0;  ///< By Laplace's approximation.
};

/// Climbs from `start` by a damped Newton method.
Mode find_mode(const Posterior& posterior, const Point& start, Job& job);

}  // namespace flawcast::pit_growth
