// What the pipe's stress intensity needs that is the same for every crack of one pipe.
#pragma once

#include "flawcast/cracking.hpp"

namespace flawcast::cracking {

/// The integrals of a stress over the crack's depth, s from 0 to 1, that a weight function needs.
template <class T>
struct Moments {
  T plain, linear;           ///< Times 1, and times s.
  T root, inverse_root;      ///< Times s^0.5 and s^-0.5.
  T tip_root, tip_singular;  ///< Times (1 - s)^0.5 and (1 - s)^-0.5.
};

/// A change of slope in a tabulated stress.
struct Knot {
  double position, root, slope;
};

struct PipeTerms {
  /// For a valid pipe and profile.
  PipeTerms(const Geometry& geometry, const Profile& profile);

  double per_wall, per_radius, half_circumference;
  double bore_over_outer;  ///< Ri / Ro.
  bool in_range;           ///< Whether Ri / t is from 2 to 80.

  /// The fitted functions at this pipe's Ri / t, by the terms in depth and in shape.
  double deepest_f0[5][5], deepest_f1[5][5], deepest_fall[3][3];
  double surface_f0[4][5], surface_f1[4][5], surface_fall[3][2];

  /// The profile is a polynomial, here as the moments of each term, plus a ramp from each knot.
  std::size_t term_count, knot_count;
  Moments<double> terms[kMaxProfileTerms];
  Knot knots[kMaxProfilePoints];
};

}  // namespace flawcast::cracking
