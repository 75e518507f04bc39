#include "cracking/pipe_terms.hpp"

#include <algorithm>
#include <cmath>

#include "cracking/pipe_coefficients.hpp"

namespace flawcast::cracking {
namespace {

/// Sums a fitted function's terms in t / Ri. Beyond Ri / t = 80 it tends linearly to a plate's.
template <std::size_t Terms, std::size_t Depths, std::size_t Shapes>
void at_thickness(const double (&fit)[Terms][Depths][Shapes], double thickness,
                  double (&result)[Depths][Shapes]) {
  const double level = std::log(10 * std::clamp(thickness, 1.0 / 80, 1.0));
  const double terms[] = {1, level, level * level, level * level * level,
                          std::max(1 - 80 * thickness, 0.0)};
  for (std::size_t i = 0; i < Depths; ++i) {
    for (std::size_t j = 0; j < Shapes; ++j) {
      result[i][j] = 0;
      for (std::size_t k = 0; k < Terms; ++k) result[i][j] += terms[k] * fit[k][i][j];
    }
  }
}

/// The moments of `coefficient x s^power`.
Moments<double> moments_of_term(double coefficient, std::size_t power) {
  const double n = static_cast<double>(power);
  double beta = 2 * coefficient;  // times the integral of s^n / sqrt(1 - s)
  for (double k = 1; k <= n; ++k) beta *= k / (k + 0.5);
  return {coefficient / (n + 1),   coefficient / (n + 2), coefficient / (n + 1.5),
          coefficient / (n + 0.5), beta / (2 * n + 3),    beta};
}

}  // namespace

PipeTerms::PipeTerms(const Geometry& geometry, const Profile& profile)
    : per_wall(1 / geometry.wall),
      per_radius(1 / geometry.inner_radius),
      half_circumference(3.141592653589793 * geometry.inner_radius),
      bore_over_outer(geometry.inner_radius / (geometry.inner_radius + geometry.wall)),
      term_count(0),
      knot_count(0) {
  const double thickness = geometry.wall / geometry.inner_radius;
  in_range = thickness > 0.999 / 80 && thickness < 1.001 / 2;
  at_thickness(fitted::kDeepestF0, thickness, deepest_f0);
  at_thickness(fitted::kDeepestF1, thickness, deepest_f1);
  at_thickness(fitted::kDeepestFg, thickness, deepest_fall);
  at_thickness(fitted::kSurfaceF0, thickness, surface_f0);
  at_thickness(fitted::kSurfaceF1, thickness, surface_f1);
  at_thickness(fitted::kSurfaceFg, thickness, surface_fall);

  const auto add_term = [&](double coefficient) {
    terms[term_count] = moments_of_term(coefficient, term_count);
    ++term_count;
  };
  for (const double coefficient : profile.polynomial) add_term(coefficient);
  if (profile.positions.empty()) return;
  const Span<const double> at = profile.positions, stress = profile.stresses;
  const auto slope = [&](std::size_t i) {
    return (stress[i + 1] - stress[i]) / (at[i + 1] - at[i]);
  };
  add_term(stress[0]);
  add_term(slope(0));
  for (std::size_t i = 1; i + 1 < at.size(); ++i) {
    knots[knot_count++] = {at[i], std::sqrt(at[i]), slope(i) - slope(i - 1)};
  }
}

}  // namespace flawcast::cracking
