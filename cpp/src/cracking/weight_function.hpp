// K for any stress through the wall, from those for a uniform and a linear one, by the weight
// functions of Shen and Glinka (1991). Only *.simd.cpp files include this.
//
// With s the distance from the bore over the crack's depth, K = sqrt(pi a) x the integral of
// stress x w, and p and q are whatever makes w return F0 and F1:
//
//   deepest point   w = (sqrt(2) / pi) ((1 - s)^-0.5 + 3 (1 - s)^0.5) + p + q s
//   surface point   w = (2 / pi) (s^-0.5 - s) + p (1 - s) + q (s^0.5 - s)
#pragma once

#include "base/simd.hpp"
#include "cracking/pipe_terms.hpp"

namespace flawcast::FLAWCAST_LEVEL::pipe {

using Moments = cracking::Moments<Vec>;

/// Adds the ramps of a tabulated stress that begin within the crack.
inline void add_ramps(const cracking::PipeTerms& terms, Vec x, Moments& sum) {
  const Vec per_x = 1.0 / x, per_root = xsimd::sqrt(per_x);
  for (std::size_t i = 0; i < terms.knot_count; ++i) {
    const cracking::Knot& knot = terms.knots[i];
    const Mask within = x > Vec(knot.position);
    if (!xsimd::any(within)) return;
    const Vec from = xsimd::min(knot.position * per_x, Vec(1.0)), span = 1.0 - from;
    const Vec from15 = from * xsimd::min(knot.root * per_root, Vec(1.0));
    const Vec span15 = span * xsimd::sqrt(span), span2 = span * span;
    const Vec slope = xsimd::select(within, knot.slope * x, Vec(0.0));
    sum.plain += slope * 0.5 * span2;
    sum.linear += slope * span2 * (0.5 - span * (1.0 / 6));
    sum.root += slope * (0.4 + from * (from15 * (4.0 / 15) - 2.0 / 3));
    sum.inverse_root += slope * (2.0 / 3 - 2.0 * from + from15 * (4.0 / 3));
    sum.tip_root += slope * span15 * span * (4.0 / 15);
    sum.tip_singular += slope * span15 * (4.0 / 3);
  }
}

/// The profile's moments over a crack whose depth is `x` of the wall.
inline Moments moments(const cracking::PipeTerms& terms, Vec x) {
  const Vec zero(0.0);
  Moments sum{zero, zero, zero, zero, zero, zero};
  for (std::size_t n = terms.term_count; n-- > 0;) {
    const cracking::Moments<double>& term = terms.terms[n];
    const auto step = [&](Vec so_far, double next) { return xsimd::fma(so_far, x, Vec(next)); };
    sum = {step(sum.plain, term.plain),       step(sum.linear, term.linear),
           step(sum.root, term.root),         step(sum.inverse_root, term.inverse_root),
           step(sum.tip_root, term.tip_root), step(sum.tip_singular, term.tip_singular)};
  }
  if (terms.knot_count) add_ramps(terms, x, sum);
  return sum;
}

/// K / sqrt(pi a) is `uniform x F0 + linear x F1 + rest`.
struct Equivalent {
  Vec uniform, linear, rest;
};

FLAWCAST_INLINE Equivalent at_deepest(const Moments& m) {
  const Vec uniform = 4.0 * m.plain - 6.0 * m.linear, linear = 12.0 * m.linear - 6.0 * m.plain;
  const Vec rest = m.tip_singular + 3.0 * m.tip_root - 4.0 * uniform - (32.0 / 15) * linear;
  return {uniform, linear, 0.4501581580785531 * rest};
}

FLAWCAST_INLINE Equivalent at_surface(const Moments& m) {
  const Vec of_p = m.plain - m.linear, of_q = m.root - m.linear;
  const Vec uniform = 12.0 * of_p - 30.0 * of_q, linear = 90.0 * of_q - 30.0 * of_p;
  const Vec rest = m.inverse_root - m.linear - 1.5 * uniform - (1.0 / 3) * linear;
  return {uniform, linear, 0.6366197723675814 * rest};
}

}  // namespace flawcast::FLAWCAST_LEVEL::pipe
