// The modes of the posterior, and the little linear algebra that the sampler needs.
#pragma once

#include "pit_growth/posterior.hpp"

namespace flawcast::pit_growth {

using Matrix = std::array<Point, kParameters>;

/// The lower Cholesky factor of a matrix's first `size` rows and columns, if it has one.
bool cholesky(const Matrix& matrix, std::size_t size, Matrix& lower);
/// Solves lower x = right.
Point solve_lower(const Matrix& lower, std::size_t size, const Point& right);

struct Mode {
  Point point{};
  Matrix covariance{};
  double log_mass = 0;  ///< By Laplace's approximation.
};

/// Climbs from `start` by a damped Newton method, on the posterior times the window.
Mode find_mode(const Posterior& posterior, const Window& window, const Point& start,
               Workspace& work, Job& job);

}  // namespace flawcast::pit_growth
