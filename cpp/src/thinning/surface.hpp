// The log-likelihood as a surface over theta = (location, log spread, log error scale).
#pragma once

#include <array>

#include "base/threads.hpp"
#include "flawcast/thinning.hpp"

namespace flawcast::thinning {

using Theta = std::array<double, 3>;
using Matrix = std::array<Theta, 3>;

/// What a fit takes as given. An error scale of zero is to be estimated.
struct Problem {
  /// How many elements of theta are estimated.
  int size() const { return error.scale == 0 ? 3 : 2; }
  Parameters at(const Theta& theta) const;

  Readings readings;
  Family family;
  Error error;
};

/// The part of the surface that is searched, and its scales.
struct Box {
  Theta low, high;
  double unit;        ///< A change in location that is neither small nor large.
  double resolution;  ///< The smallest common rate that all the readings together tell from none.
};

struct Maximum {
  Theta theta;
  Likelihood likelihood;
  bool converged;
};

/// The first failure, or a request to stop, is kept in `status`. Results after it mean nothing.
struct Surface {
  static constexpr int kNoneFixed = -1;

  /// Newton's method from `start`, with one element `fixed`. A step below `last_step` is taken
  /// without a further pass, and leaves an error of about its square. `details` are those of the
  /// last point evaluated.
  Maximum maximise(const Theta& start, int fixed, double last_step,
                   const Details& details = {}) const;

  Problem problem;
  Box box;
  const Control& control;
  Job& job;  ///< It polls between passes, each of which may be too short to do so itself.
  Status& status;
};

/// Calls `body(const Surface&)`, and returns the surface's status.
template <class Body>
Status on_surface(const Problem& problem, const Box& box, const Control& control, Body body) {
  return parallel_for(1, control, [&](std::size_t, Job& job) {
    Status status;
    body(Surface{problem, box, control, job, status});
    return status;
  });
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors by columns.
struct Eigensystem {
  explicit Eigensystem(Matrix matrix);

  Theta values;
  Matrix vectors;
};

}  // namespace flawcast::thinning
