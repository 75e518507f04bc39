// Net-section collapse of a thin-walled pipe (Kanninen and others, Nucl. Eng. Des. 48, 1978).
#include <algorithm>
#include <cmath>

#include "cracking/kernels.hpp"

namespace flawcast::cracking {

double collapse_stress(double through, double half_angle, double membrane, double flow_stress) {
  constexpr double kPi = 3.141592653589793;
  const double x = std::clamp(through, 0.0, 1.0), angle = std::clamp(half_angle, 0.0, kPi);
  const double load = std::abs(membrane) / flow_stress, scale = 2 * flow_stress / kPi;
  const double compressed = (kPi - x * angle - kPi * load) / 2;  // half the angle in compression
  if (compressed <= 0) return 0;
  if (angle + compressed <= kPi) {
    return std::max(scale * (2 * std::sin(compressed) - x * std::sin(angle)), 0.0);
  }
  // The crack reaches into the compressed zone, where it closes and carries load.
  const double spare = 1 - x - load;
  return spare > 0 ? scale * (2 - x) * std::sin(kPi * spare / (2 - x)) : 0;
}

bool collapses(const Cracks& cracks, std::size_t run, double depth, double half_length) {
  const Collapse& given = cracks.collapse;
  return std::abs(value(given.global_bending, run)) >=
         collapse_stress(depth / cracks.geometry.wall, half_length / cracks.geometry.inner_radius,
                         value(given.membrane, run), value(given.flow_stress, run));
}

}  // namespace flawcast::cracking
