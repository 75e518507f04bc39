// The normal distribution's upper tail Q(z) from exp(-z^2 / 2), for kernels that need both.
#pragma once

#include <array>
#include <cstddef>

namespace flawcast::mills {

inline constexpr std::size_t kTerms = 12;
inline constexpr double kBend = 0.25, kReach = 37;

/// The coefficients of Q(z) exp(z^2 / 2) / t in powers of t = 1 / (1 + kBend z). From z = 0 to
/// kReach its relative error is about 1e-9.
std::array<double, kTerms> polynomial();

}  // namespace flawcast::mills
