// Growth of a circumferential, semi-elliptical crack at the bore of a pipe.
//
// Sizes are in mm, stresses in MPa, stress intensity factors K in MPa sqrt(m), and time in years.
// A crack's length is its full length along the bore. No call here allocates on one thread.
#pragma once

#include <limits>

#include "flawcast/core.hpp"

namespace flawcast::cracking {

/// One value for every crack, or a value for each.
using Values = Span<const double>;

inline constexpr std::size_t kMaxProfileTerms = 12, kMaxProfilePoints = 200;

/// The stress intensity solution.
enum class Solution : int {
  plate = 0,  ///< Newman and Raju's, for a plate (NASA TM-85793).
  pipe = 1,   ///< Smooth fits to Chapuliot's table for a pipe (CEA-R-5900), for Ri/t of 2 to 80.
};

struct Geometry {
  Solution solution = Solution::plate;
  double wall = 0;
  /// It may be infinite for a plate whose collapse is not checked.
  double inner_radius = std::numeric_limits<double>::infinity();
};

/// A stress through the wall of a pipe, such as a residual stress: either a polynomial or a table.
/// Positions are distances from the bore over the wall.
struct Profile {
  Span<const double> polynomial;  ///< The coefficients, from the constant term up.
  Span<const double> positions;   ///< Rising from 0 to 1. The stress is linear between them.
  Span<const double> stresses;    ///< One for each position.
};

/// The axial stress in the uncracked wall. Any of the spans may be empty, which means zero.
struct Stress {
  Values membrane;        ///< Uniform. Include the pressure on the crack's faces.
  Values bending;         ///< Linear through the wall, with this value at the bore.
  Values global_bending;  ///< M Ro / I, with the crack in tension. A plate takes it as uniform.
  Values profile_scale;   ///< What the profile is multiplied by. For a pipe only.
};

/// K at the deepest point and at the surface of each crack. `width` is a plate's full width, and
/// is infinite for a wide plate or a pipe.
FLAWCAST_API Status stress_intensity(const Geometry& geometry, double width, Values depth,
                                     Values length, const Stress& stress, const Profile& profile,
                                     Span<double> deepest, Span<double> surface);

/// The global bending stress at which a pipe's net section collapses (Kanninen and others, 1978),
/// or zero if the axial stress alone collapses it. The crack has the constant depth `through`, as a
/// fraction of the wall, over `half_angle` radians on each side. The flow stress must be positive.
FLAWCAST_API double collapse_stress(double through, double half_angle, double membrane,
                                    double flow_stress);

/// Growth at `constant x K^exponent` a year where K is above the threshold. The rate sets in over
/// the first thousandth above it, which keeps a crack that creeps along the threshold tractable.
/// For fatigue the stress is a range, and the constant includes the cycles in a year.
struct Mechanism {
  Values constant;
  double exponent = 1, threshold = 0;
  Stress stress;
};

/// What net-section collapse depends on. It is checked only if there is a flow stress.
struct Collapse {
  Values flow_stress;               ///< The mean of the yield and ultimate strengths.
  Values membrane, global_bending;  ///< The primary stresses. Empty means zero.
};

struct Cracks {
  Geometry geometry;
  Values depth, length;              ///< At age zero.
  Span<const Mechanism> mechanisms;  ///< One or two, whose rates add.
  Profile profile;
  Collapse collapse;
};

/// A crack fails when it reaches the wall (a leak) or when the pipe collapses (a break). All the
/// results but `depths` have an entry for each run, and the last two may be empty.
struct Growth {
  Span<double> depths;       ///< (runs, years + 1), set to the wall from failure on.
  Span<double> life;         ///< The age at failure, or infinity.
  Span<double> length;       ///< At failure, or else at the end.
  Span<double> outside;      ///< The depth gained outside the solution's range.
  Span<double> depth;        ///< At failure, or else at the end.
  Span<std::uint8_t> broke;  ///< 1 where the failure is a break, and otherwise 0.
};

/// Grows cracks in depth and length by Dormand and Prince's method. The sizes of `growth.life` and
/// `growth.depths` set the runs and the years. `tolerance` bounds each step's relative error.
FLAWCAST_API Status grow(const Cracks& cracks, double tolerance, const Growth& growth,
                         const Control& control = {});

}  // namespace flawcast::cracking
