// With normal error a component's likelihood is Gaussian in its rate, and a normal initial wall
// integrates out.
#pragma once

#include <utility>

#include "thinning/prior.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

/// Sums over the readings of a tile of components. They are of residuals `e` from a rough line
/// through the last reading, so that a precise gauge loses no digits.
struct LineSums {
  double n[kTile], rough[kTile], t[kTile], tt[kTile], e[kTile], te[kTile], ee[kTile];

  /// Returns false if the component's rows are not valid.
  FLAWCAST_INLINE bool set(std::size_t slot, const Component& rows) {
    double slope = 0, st = 0, stt = 0, se = 0, ste = 0, see = 0, earliest = 0;
    if (rows.count > 0) {
      const std::size_t last = rows.count - 1;
      st = rows.exposure(last);
      stt = st * st;
      earliest = st;
      if (stt > 0) {
        slope = rows.loss(last) / st;
      } else {
        se = rows.loss(last);
        see = se * se;
      }
      for (std::size_t j = 0; j < last; ++j) {
        const double time = rows.exposure(j), residual = rows.loss(j) - slope * time;
        st += time, stt += time * time, earliest = std::min(earliest, time);
        se += residual, ste += time * residual, see += residual * residual;
      }
    }
    n[slot] = static_cast<double>(static_cast<std::int64_t>(rows.count));
    rough[slot] = slope, t[slot] = st, tt[slot] = stt, e[slot] = se, te[slot] = ste, ee[slot] = see;
    return rows.in_range && earliest >= 0 && see + stt + std::abs(slope) < kInfinity;
  }

  /// Sets `count` components from `first` on, and pads the last vector with empty ones.
  FLAWCAST_INLINE Status fill(const Readings& readings, const Error& error, std::size_t first,
                              std::size_t count) {
    const Readings own = readings;  // copies that the stores below cannot alias
    const Error own_error = error;
    for (std::size_t i = 0; i < count; ++i) {
      if (!set(i, Component(own, own_error, first + i)))
        return invalid(kBadRows, static_cast<std::int64_t>(first + i));
    }
    for (std::size_t i = count; i % kLanes; ++i) set(i, Component());
    return {};
  }
};

/// The likelihood of a vector of components.
struct NormalLikelihood {
  static constexpr bool kNormal = true;

  NormalLikelihood() = default;

  /// The components from `slot` on, for error sd `sd` and an initial wall of sd `wall_sd`.
  FLAWCAST_INLINE NormalLikelihood(const LineSums& sums, std::size_t slot, double sd,
                                   double wall_sd, Derivatives wanted) {
    const Vec n = load(sums.n + slot), t = load(sums.t + slot), tt = load(sums.tt + slot);
    const Vec e = load(sums.e + slot), te = load(sums.te + slot), ee = load(sums.ee + slot);
    const double variance = sd * sd, inverse = 1 / variance;
    // The residuals' covariance has the inverse (I - pull 11') / variance.
    Vec kept = 1.0, pull = 0.0, log_determinant = n * log_unchecked(Vec(variance));
    if (wall_sd > 0) {
      kept = variance / fma(n, Vec(wall_sd * wall_sd), Vec(variance));
      pull = kept * (wall_sd * wall_sd * inverse);
      log_determinant -= log_unchecked(kept);
    }
    const Vec information = tt - pull * t * t, moment = te - pull * t * e;
    const Vec step = select(information > Vec(0.0), moment / information, Vec(0.0));
    const Vec total = e - step * t;
    slope = load(sums.rough + slot) + step;
    precision = information * inverse;
    residual = max(ee - pull * e * e - step * moment, Vec(0.0)) * inverse;
    log_top = -0.5 * (residual + log_determinant + n * kLogTwoPi);
    wall_mean = -pull * total, wall_slope = pull * t, wall_variance = kept * (wall_sd * wall_sd);
    if (wanted != Derivatives::all) return;

    const Vec leak = pull * kept * inverse;
    const Vec level[3] = {total * total, -2.0 * total * t, t * t};
    const Vec form[3] = {residual, Vec(0.0), precision};
    for (int k = 0; k < 3; ++k) {
      score[k] = form[k] - leak * level[k];
      curve[k] = fma(leak * level[k], fma(kept, Vec(4.0), Vec(2.0)), -2.0 * form[k]);
    }
    score[0] -= n - 1.0 + kept;
    curve[0] -= 2.0 * kept * (1.0 - kept);
  }

  /// The log-likelihood less log_top.
  FLAWCAST_INLINE Vec log(Vec rate) const {
    const Vec gap = rate - slope;
    return gap * gap * (precision * -0.5);
  }

  template <std::size_t N>
  FLAWCAST_INLINE void log_each(const Vec (&rate)[N], Vec (&value)[N]) const {
    for (std::size_t k = 0; k < N; ++k) value[k] = log(rate[k]);
  }

  FLAWCAST_INLINE Curve at(Vec rate) const {
    return {log(rate), precision * (slope - rate), -precision};
  }

  /// The most that log() reaches from `rate` outwards, where `side` is -1 or 1.
  FLAWCAST_INLINE Vec ceiling(Vec rate, double side) const {
    return select((rate - slope) * side > Vec(0.0), log(rate), Vec(0.0));
  }

  FLAWCAST_INLINE Support support() const { return {}; }
  FLAWCAST_INLINE Hint hint() const { return {slope, 1.0 / sqrt(max(precision, Vec(1e-200)))}; }

  /// The first and second derivative of the log-likelihood in log(sd).
  FLAWCAST_INLINE std::pair<Vec, Vec> error_score(Vec rate) const {
    const Vec gap = rate - slope;
    return {fma(fma(score[2], gap, score[1]), gap, score[0]),
            fma(fma(curve[2], gap, curve[1]), gap, curve[0])};
  }

  /// One lane's component in every lane.
  NormalLikelihood only(std::size_t i) const {
    NormalLikelihood one = *this;
    for (Vec* x : {&one.slope, &one.precision, &one.residual, &one.log_top, &one.wall_mean,
                   &one.wall_slope, &one.wall_variance, &one.score[0], &one.score[1], &one.score[2],
                   &one.curve[0], &one.curve[1], &one.curve[2]}) {
      *x = lane(*x, i);
    }
    return one;
  }

  Vec slope, precision;  ///< The generalised least-squares rate, and one over its variance.
  Vec residual;          ///< The chi-square of that line.
  Vec log_top;           ///< The log-likelihood at that rate.
  /// Given the rate, the initial wall departs from its prior mean by a normal amount with mean
  /// wall_mean + wall_slope * (rate - slope).
  Vec wall_mean, wall_slope, wall_variance;
  Vec score[3] = {0.0, 0.0, 0.0}, curve[3] = {0.0, 0.0, 0.0};  ///< Polynomials in rate - slope.
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
