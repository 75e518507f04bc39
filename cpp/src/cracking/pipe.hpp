// K for a circumferential crack at the bore of a pipe. Only *.simd.cpp files include this.
//
// With x = a / t, a stress s0 + s1 (u / t) at the distance u from the bore, and global bending sg,
//
//   K = sqrt(pi a) (F0 s0 + F1 s1 x + Fg sg)
//
// F0 and F1 are polynomials in x and in y = a / (a + 0.2 c), fitted to Chapuliot's table by
// tools/fit_pipe_intensity.py. At the deepest point y is multiplied by 1 - (c / pi Ri)^8, so that a
// crack all round the bore has y = 0. At the surface there is a factor sqrt(a / c), and a term
// (1 - x / 0.8)^16 for the table's shallow end. Fg is the influence of the bending stress at the
// crack's centre, times 1 - sin(c / 2 Ri)^2 x a third polynomial.
//
// Beyond x = 0.8 each term in x goes on along its line through 0.6 and 0.8. A crack with a > c has
// the K of a = c, times Newman and Raju's ratio between the two shapes in tension.
#pragma once

#include "cracking/pipe_coefficients.hpp"
#include "cracking/weight_function.hpp"

namespace flawcast::FLAWCAST_LEVEL::pipe {

/// The K that a unit of each stress gives at one point of the front.
struct Influence {
  Vec membrane, bending, global_bending, profile;
};

struct Front {
  Influence deepest, surface;
};

/// The terms that need a division or a root, which a caller finds for several vectors in a row.
struct Shape {
  Vec x, y, around;
  Vec scale;  ///< sqrt(pi a), with a in metres.
  Vec root;   ///< sqrt(a / c).

  /// For depth `a` and half length `c` in mm.
  FLAWCAST_INLINE void find(const cracking::PipeTerms& terms, Vec a, Vec c) {
    // The formula runs on a little past the wall, so that the last step is as smooth as the rest.
    x = xsimd::min(a * terms.per_wall, Vec(1.5));
    c = xsimd::max(xsimd::min(c, Vec(terms.half_circumference)), a);
    around = xsimd::min(c * (0.3183098861837907 * terms.per_radius), Vec(1.0));
    const Vec sum = xsimd::fma(Vec(cracking::fitted::kShapeScale), c, a), shared = a / (sum * c);
    y = shared * c;
    root = xsimd::sqrt(shared * sum);
    scale = xsimd::sqrt(3.141592653589793e-3 * a);
  }
};

/// A fitted function, given its terms in depth after the constant one.
template <std::size_t Depths, std::size_t Shapes>
FLAWCAST_INLINE Vec evaluate(const double (&fit)[Depths][Shapes], const Vec* by_depth, Vec y) {
  Vec total(0.0);
  for (std::size_t i = 0; i < Depths; ++i) {
    Vec row(fit[i][Shapes - 1]);
    for (std::size_t j = Shapes - 1; j-- > 0;) row = xsimd::fma(row, y, Vec(fit[i][j]));
    total = i ? xsimd::fma(row, by_depth[i - 1], total) : row;
  }
  return total;
}

FLAWCAST_INLINE Vec eighth_power(Vec value) {
  const Vec square = value * value, fourth = square * square;
  return fourth * fourth;
}

/// sin(pi share / 2)^2 for a share from 0 to 1, by the sine's Taylor series, to 1e-5.
FLAWCAST_INLINE Vec sine_squared(Vec share) {
  const Vec angle = 1.5707963267948966 * share, square = angle * angle;
  Vec series(1.0 / 362880);
  for (const double term : {-1.0 / 5040, 1.0 / 120, -1.0 / 6, 1.0}) {
    series = xsimd::fma(series, square, Vec(term));
  }
  return square * series * series;
}

/// Scales the lanes in which `s` = c / a is below 1 by Newman and Raju's ratio to a semicircle.
inline void narrow(Front& front, Vec x, Vec s, Mask deep) {
  const Vec x2 = x * x, s2 = s * s, by_depth = x2 * (0.2 - 0.11 * x2), root = xsimd::sqrt(s);
  const Vec q = 1.0 + 1.464 * exp_unchecked(1.65 * log_unchecked(s));
  const Vec common =
      (root * (1.0 + 0.04 * s) + s2 * s2 * by_depth) / (1.04 + by_depth) * xsimd::sqrt(2.464 / q);
  const auto scale = [&](Influence& point, Vec ratio) {
    ratio = xsimd::select(deep, ratio, Vec(1.0));
    point = {point.membrane * ratio, point.bending * ratio, point.global_bending * ratio,
             point.profile * ratio};
  };
  scale(front.deepest, common * root);
  scale(front.surface, common * (1.1 + 0.35 * s * x2) / (1.1 + 0.35 * x2));
}

FLAWCAST_INLINE Front front(const cracking::PipeTerms& terms, const Shape& shape, Vec a, Vec c) {
  const Vec x = shape.x, held = xsimd::min(x, Vec(0.8)), beyond = x - held, held2 = held * held;
  const auto continued = [&](Vec term, double slope) {
    return xsimd::fma(beyond, Vec(slope), term);
  };
  const Vec x2 = continued(held2, 1.4), shallow = eighth_power(1.0 - 1.25 * held);
  const Vec deepest_terms[] = {x, x2, continued(held2 * held, 1.48), continued(held2 * held2, 1.4)};
  const Vec surface_terms[] = {x, x2, shallow * shallow};
  const Vec fall = sine_squared(shape.around), over_radius = x * (1 - terms.bore_over_outer);
  const auto influence = [&](Vec f0, Vec f1, Vec steepness) {
    const Vec centre = xsimd::fma(f1, over_radius, f0 * terms.bore_over_outer);
    return Influence{f0, xsimd::fnma(x + x, f1, f0), xsimd::fnma(centre * fall, steepness, centre),
                     Vec(0.0)};
  };

  const Vec y = shape.y, y_deep = xsimd::fnma(y, eighth_power(shape.around), y);
  const Vec surface_scale = shape.scale * shape.root;
  const Vec deepest0 = shape.scale * evaluate(terms.deepest_f0, deepest_terms, y_deep);
  const Vec deepest1 = shape.scale * evaluate(terms.deepest_f1, deepest_terms, y_deep);
  const Vec surface0 = surface_scale * evaluate(terms.surface_f0, surface_terms, y);
  const Vec surface1 = surface_scale * evaluate(terms.surface_f1, surface_terms, y);
  Front result{influence(deepest0, deepest1, evaluate(terms.deepest_fall, deepest_terms, y_deep)),
               influence(surface0, surface1, evaluate(terms.surface_fall, surface_terms, y))};

  if (terms.term_count) {
    const Moments sums = moments(terms, x);
    const Equivalent down = at_deepest(sums), along = at_surface(sums);
    const Vec slender = xsimd::min(4.0 * surface_scale, shape.scale);  // K falls below a/c = 1/16
    result.deepest.profile =
        down.uniform * deepest0 + down.linear * deepest1 + down.rest * shape.scale;
    result.surface.profile =
        along.uniform * surface0 + along.linear * surface1 + along.rest * slender;
  }
  if (const Mask deep = a > c; xsimd::any(deep)) {
    narrow(result, x, xsimd::clip(c / a, Vec(1e-100), Vec(1.0)), deep);
  }
  return result;
}

FLAWCAST_INLINE Vec intensity(const Influence& point, Vec membrane, Vec bending, Vec global_bending,
                              Vec profile_scale) {
  const Vec linear = xsimd::fma(point.membrane, membrane, point.bending * bending);
  return xsimd::fma(point.profile, profile_scale,
                    xsimd::fma(point.global_bending, global_bending, linear));
}

}  // namespace flawcast::FLAWCAST_LEVEL::pipe
