// The maximum-likelihood estimate of the population, and how well it is known.
#pragma once

#include <vector>

#include "thinning/start.hpp"

namespace flawcast::thinning {

/// The top of the surface. If `no_spread`, theta has the least spread and stands for none.
struct Optimum {
  Theta theta;
  double value;
  Matrix hessian;
  /// The inverse of the observed information. What is not estimated has zeros.
  Matrix covariance;
  Box box;
  bool converged, no_spread;
};

/// `start.refusal` says whether the readings give an optimum. `details` are those at it.
Status estimate(const Problem& problem, Start& start, Optimum& optimum, const Details& details,
                const Control& control);

/// Where, on one side, the profile log-likelihood of an element of theta has fallen by `fall`. It
/// is infinite if that does not happen within the box.
double profile_bound(const Surface& surface, const Optimum& optimum, int index, int side,
                     double fall, bool rough);

struct Node {
  Theta theta;
  double weight;
};

/// A quadrature for the posterior of theta: the heaviest node first, and then the others with
/// equal errors together.
///
/// The prior is flat in the spread itself, which keeps the posterior proper when the estimate is
/// zero, and flat in the log of an estimated error. It is flat in the location too, but fades out
/// for rates too small for the readings to show.
std::vector<Node> posterior_nodes(const Surface& surface, const Optimum& optimum);

/// Fewer nodes that give the same averages, if the parameters are known well enough, and else none.
/// They are too far apart to draw parameters from.
std::vector<Node> coarse_nodes(const Surface& surface, const Optimum& optimum);

}  // namespace flawcast::thinning
