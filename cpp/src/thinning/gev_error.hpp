// The likelihood under a generalised extreme value error.
#pragma once

#include "thinning/prior.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

/// The standard GEV density of w = (error - location) / scale.
struct Gev {
  explicit Gev(const Error& error) : shape(error.shape), inverse_scale(1 / error.scale) {
    const double tame = std::max(shape, -0.999);  // from -1 down the density peaks at its edge
    const double log_ratio = std::log1p(tame);
    mode = std::abs(tame) < 1e-100 ? 0 : std::expm1(-tame * log_ratio) / tame;
    log_peak = (1 + tame) * (log_ratio - 1);
    log_top = log_peak - std::log(error.scale);
    cliff = std::abs(tame) < 1e-100 ? -3.3 : std::expm1(-3.3 * tame) / tame;
  }

  /// log(1 + shape w) / shape, which is standard Gumbel. Outside the support it is far enough out
  /// that the density is zero.
  FLAWCAST_INLINE Vec gumbel(Vec w) const {
    if (std::abs(shape) <= 1e-100) return w;
    const Vec base = fma(w, Vec(shape), Vec(1.0));
    Vec log = log_unchecked(base);
    if (std::abs(shape) <= kSmallShape)
      log += (w * shape - (base - 1.0)) / base;  // what rounding lost
    return select(base > Vec(0.0), log * (1 / shape), Vec(-1e3));
  }

  /// The log density less its peak, from gumbel(w) and exp(-gumbel(w)).
  FLAWCAST_INLINE Vec log(Vec y, Vec tail) const {
    return fma(y, Vec(-1 - shape), -log_peak - tail);
  }

  FLAWCAST_INLINE Curve at(Vec w) const {
    const Vec y = gumbel(w), tail = coarse_exp(-y), excess = tail - (1 + shape);
    const Vec inverse = 1.0 / max(fma(w, Vec(shape), Vec(1.0)), Vec(1e-50));
    return {log(y, tail), excess * inverse, -fma(excess, Vec(shape), tail) * inverse * inverse};
  }

  static constexpr double kSmallShape = 1e-4;

  double shape, inverse_scale;
  double mode, log_peak;
  double cliff;    ///< Where, below the mode, the density has just become negligible.
  double log_top;  ///< The log of the largest density of an error.
};

/// A reading, as w = gain * variable + offset. Lanes that have no such reading are not `used`.
struct Term {
  Vec gain, offset;
  Mask used;
};

/// One component in every lane. The variable is the rate.
struct OneComponent {
  FLAWCAST_INLINE std::size_t size() const { return rows.count; }
  FLAWCAST_INLINE Term operator[](std::size_t j) const {
    return {rows.exposure(j) * inverse_scale, -rows.loss(j) * inverse_scale, Mask(true)};
  }
  OneComponent only(std::size_t) const { return *this; }

  const Component& rows;
  double inverse_scale;
};

/// One component at a rate in each lane. The variable is the initial wall's mean less its value.
struct WallShortfall {
  FLAWCAST_INLINE std::size_t size() const { return rows.count; }
  FLAWCAST_INLINE Term operator[](std::size_t j) const {
    return {inverse_scale, (rate * rows.exposure(j) - rows.loss(j)) * inverse_scale, Mask(true)};
  }
  WallShortfall only(std::size_t i) const { return {rows, inverse_scale, lane(rate, i)}; }

  const Component& rows;
  double inverse_scale;
  Vec rate;
};

/// A component in each lane. The variable is the rate.
struct ManyComponents {
  static constexpr std::size_t kMaxReadings = 24;

  ManyComponents(const Component* const* rows, double inverse_scale)
      : rows(rows), inverse_scale(inverse_scale) {
    for (std::size_t i = 0; i < kLanes; ++i) {
      counts[i] = static_cast<double>(rows[i]->count);
      longest = std::max(longest, rows[i]->count);
    }
    for (std::size_t i = 0; i < kLanes; ++i) {
      for (std::size_t j = 0; j < longest; ++j) {
        gain[j][i] = j < rows[i]->count ? rows[i]->exposure(j) * inverse_scale : 0;
        offset[j][i] = j < rows[i]->count ? -rows[i]->loss(j) * inverse_scale : 0;
      }
    }
  }

  FLAWCAST_INLINE std::size_t size() const { return longest; }
  FLAWCAST_INLINE Term operator[](std::size_t j) const {
    return {load(gain[j]), load(offset[j]), Vec(static_cast<double>(j)) < load(counts)};
  }
  OneComponent only(std::size_t i) const { return {*rows[i], inverse_scale}; }

  const Component* const* rows;
  double inverse_scale;
  std::size_t longest = 0;
  double counts[kLanes], gain[kMaxReadings][kLanes], offset[kMaxReadings][kLanes];
};

/// The product of the readings' densities, each divided by its largest value.
template <class Terms>
struct GevLikelihood {
  static constexpr bool kNormal = false;

  FLAWCAST_INLINE Curve at(Vec x) const {
    Curve sum{0.0, 0.0, 0.0};
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Term term = terms[j];
      const Curve one = gev.at(fma(term.gain, x, term.offset));
      sum.value += select(term.used, one.value, Vec(0.0));
      sum.d1 = fma(one.d1, term.gain, sum.d1);
      sum.d2 = fma(one.d2, term.gain * term.gain, sum.d2);
    }
    return sum;
  }

  FLAWCAST_INLINE Vec log(Vec x) const { return at(x).value; }

  /// log() at many points, in loops short enough for the processor to overlap them.
  template <std::size_t N>
  FLAWCAST_INLINE void log_each(const Vec (&x)[N], Vec (&value)[N]) const {
    const Gev own = gev;
    for (Vec& sum : value) sum = 0.0;
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Term term = terms[j];
      const Vec weight = select(term.used, Vec(1.0), Vec(0.0));
      Vec minus_y[N];
      if (std::abs(own.shape) > Gev::kSmallShape) {  // gumbel(), with its constants folded
        const Vec gain = term.gain * own.shape, offset = fma(term.offset, Vec(own.shape), Vec(1.0));
        const Vec power = -1 / own.shape;
        for (std::size_t k = 0; k < N; ++k) {
          const Vec base = fma(gain, x[k], offset);
          minus_y[k] = select(base > Vec(0.0), log_unchecked(base) * power, Vec(1e3));
        }
      } else {
        for (std::size_t k = 0; k < N; ++k) {
          minus_y[k] = -own.gumbel(fma(term.gain, x[k], term.offset));
        }
      }
      for (std::size_t k = 0; k < N; ++k) {
        const Vec log = xsimd::fms(minus_y[k], Vec(1 + own.shape), coarse_exp(minus_y[k]));
        value[k] = fma(log - own.log_peak, weight, value[k]);
      }
    }
  }

  /// The most that log() reaches from `x` outwards, where `side` is -1 or 1.
  FLAWCAST_INLINE Vec ceiling(Vec x, double side) const {
    if (gev.shape <= -1) return kInfinity;
    Vec sum = 0.0;
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Term term = terms[j];
      const Vec w = fma(term.gain, x, term.offset);
      const Mask falling = ((w - gev.mode) * side > Vec(0.0)) | (term.gain == Vec(0.0));
      const Vec y = gev.gumbel(w);
      sum += select(term.used & falling, gev.log(y, coarse_exp(-y)), Vec(0.0));
    }
    return sum;
  }

  /// The limits, cut to where every reading is possible.
  Support support() const {
    Support allowed = limits;
    if (std::abs(gev.shape) <= 1e-100) return allowed;
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Term term = terms[j];
      const Vec room = -1 / gev.shape - term.offset;
      const Vec edge = select(term.gain > Vec(0.0), room / term.gain,
                              select(room > Vec(0.0), Vec(kInfinity), Vec(-kInfinity)));
      if (gev.shape > 0) {
        allowed.low = max(allowed.low, edge);
      } else {
        allowed.high = min(allowed.high, edge);
      }
    }
    return allowed;
  }

  /// The least value of the variable that leaves every reading above its cliff.
  Vec cliff() const {
    Vec least = -kInfinity;
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Term term = terms[j];
      least =
          select(term.gain > Vec(0.0), max(least, (gev.cliff - term.offset) / term.gain), least);
    }
    return least;
  }

  /// Each density has a steep side below its mode, so the product peaks not far below the place
  /// where the last reading comes within one scale of its own.
  Hint hint() const {
    Vec information = 1e-200, moment = 0.0, wall = -kInfinity;
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Term term = terms[j];
      const Vec room = gev.mode - term.offset;
      information = fma(term.gain, term.gain, information);
      moment = fma(term.gain, room, moment);
      const double margin = gev.shape > 0 ? 0.6 / (1 + gev.shape * (2 + gev.shape)) : 1;
      wall = select(term.gain > Vec(0.0), max(wall, (room - margin) / term.gain), wall);
    }
    return {max(moment / information, wall), 1.0 / sqrt(information)};
  }

  auto only(std::size_t i) const {
    return GevLikelihood<decltype(terms.only(i))>{
        gev, terms.only(i), {lane(limits.low, i), lane(limits.high, i)}};
  }

  const Gev& gev;
  Terms terms;
  Support limits = {};
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
