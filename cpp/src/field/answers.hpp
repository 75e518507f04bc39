// The distributions of one component's quantities, averaged over all scenarios.
#pragma once

#include <cmath>

#include "base/mills_ratio.hpp"
#include "field/component.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

/// The normal tail beyond z over exp(-z^2 / 2), as a function of t = 1 / (1 + mills::kBend z).
struct MillsRatio {
  FLAWCAST_INLINE Vec operator()(Vec t) const {
    const Vec square = t * t;
    Vec even = c[mills::kTerms - 2], odd = c[mills::kTerms - 1];
    for (std::size_t k = mills::kTerms - 2; k > 0; k -= 2) {
      even = fma(even, square, Vec(c[k - 2])), odd = fma(odd, square, Vec(c[k - 1]));
    }
    return fma(odd, square, even * t);
  }

  std::array<double, mills::kTerms> c = mills::polynomial();
};

/// The two tails at a point, each with its own relative accuracy, and the density there.
template <class Number>
struct Tails {
  Number lower = 0.0, upper = 0.0, density = 0.0;
};

/// The chances that a quantity is below and above `level`, and the rate at which the second grows
/// when the quantity's three parts grow at the rates in `slope`.
FLAWCAST_INLINE Tails<Vec> exceedance(const MillsRatio& ratio, const Term* first, const Term* last,
                                      const Linear& line, const Linear& slope, double level) {
  const Vec margin = line.offset - level, square = line.factor * line.factor;
  const Vec least = line.variance + 1e-24;
  const Vec cross = line.factor * slope.factor, half = 0.5 * slope.variance;
  Tails<Vec> sum;
  for (const Term* term = first; term != last; ++term) {
    const Vec variance = fma(square, term->variance, least), sd = sqrt(variance);
    const Vec gap = fma(line.factor, term->mean, margin);
    const Vec stretched = fma(abs(gap), Vec(mills::kBend), sd);
    const Vec inverse = 1.0 / (sd * stretched), inverse_sd = inverse * stretched;  // one division
    const Vec z = gap * inverse_sd;
    const Vec rise = fma(slope.factor, term->mean, slope.offset) -
                     z * inverse_sd * fma(cross, term->variance, half);
    // Subnormal numbers would be slow, so the density stops at about 1e-200.
    const Vec height = coarse_exp_unchecked(max(-0.5 * z * z, Vec(-460.0)));
    const Vec density = select(abs(z) < Vec(30.0), term->weight * height, Vec(0.0));
    const Vec tail = density * ratio(inverse * variance);
    const Mask above = z > Vec(0.0);
    sum.upper += select(above, term->weight - tail, tail);
    sum.lower += select(above, tail, term->weight - tail);
    sum.density = fma(density, rise * inverse_sd, sum.density);
  }
  sum.density *= 0.3989422804014327;  // 1 / sqrt(2 pi)
  return sum;
}

/// Where a distribution's log odds reach `target`, by Newton's method from x within a bracket that
/// may be open. `scale` is a first step towards an open end. Beyond reach, the answer is that end.
template <class Distribution>
double solve_log_odds(const Distribution& tails_at, double target, double x, double low,
                      double high, double scale, double tolerance) {
  constexpr int kSteps = 120;
  constexpr double kFarthest = 1e12;
  const double last_step = tolerance * scale;  // a flat stretch can send a small miss far
  for (int round = 0; round < kSteps; ++round) {
    const Tails<double> here = tails_at(x);
    const double miss = std::log(here.lower / here.upper) - target;
    (miss < 0 ? low : high) = x;
    const double step = -miss * here.lower * here.upper / here.density;
    const bool inside = x + step >= low && x + step <= high && here.density > 0;
    if (inside && std::abs(miss) < tolerance && std::abs(step) < last_step) return x + step;
    if (miss == 0) break;
    if (high - low < 1e-13 * (std::abs(x) + 1e-3)) break;
    if (high - low < kInfinity) {
      x = inside && round % 8 != 7 && std::abs(step) < 0.9 * (high - low) ? x + step
                                                                          : 0.5 * (low + high);
    } else if (inside && std::abs(step) < scale) {
      x += step;
    } else {
      x += miss < 0 ? scale : -scale, scale *= 3;
      if (std::abs(x) > kFarthest) return x * kInfinity;
    }
  }
  return x;
}

class Answers {
 public:
  Answers(const Plant& plant, const MillsRatio& ratio, Span<const Posterior> parts,
          const std::vector<Term>& terms)
      : plant_(plant),
        mills_(ratio),
        parts_(parts),
        terms_(terms),
        last_age_(parts[0].last_age()) {}

  double get(field::Quantity quantity, field::Function function, double given, double at) {
    if (quantity == field::Quantity::life) return of_life(function, given, at);
    if (lines_.empty() || quantity != quantity_ || given != age_) prepare(quantity, given);
    switch (function) {
      case field::Function::mean:
        return mean_;
      case field::Function::sd:
        return sd_;
      case field::Function::ppf:
        return quantile(std::log(at / (1 - at)));
      case field::Function::isf:
        return quantile(std::log((1 - at) / at));
      default:
        return pick(function, std::isinf(at) ? certain(at > 0) : at_level(at, false));
    }
  }

  /// For each scenario of one part, the chance that the shortfall is above `allowed` at an age.
  Vec conditional(const Posterior& part, double allowed, double age) const {
    return min(over(part, shortfall(part, age), {}, allowed, false).upper, Vec(1.0));
  }

  Linear shortfall(const Posterior& part, double age) const {
    Linear line = part.loss(age);
    line.variance += plant_.wall_variance;
    return line;
  }

 private:
  // A search runs first on each scenario's two moments, which is twenty times cheaper.
  static constexpr double kRough = 0.05, kFine = 2e-3;

  static Tails<double> certain(bool below) { return {below ? 1.0 : 0.0, below ? 0.0 : 1.0, 0}; }

  static double pick(field::Function function, const Tails<double>& tails) {
    if (function == field::Function::pdf) return std::max(tails.density, 0.0);
    return std::min(function == field::Function::cdf ? tails.lower : tails.upper, 1.0);
  }

  FLAWCAST_INLINE Tails<Vec> over(const Posterior& part, const Linear& line, const Linear& slope,
                                  double level, bool rough) const {
    const Term* first = rough ? &part.whole : terms_.data() + part.first;
    return exceedance(mills_, first, first + (rough ? 1 : part.last - part.first), line, slope,
                      level);
  }

  template <class Each>
  FLAWCAST_INLINE Tails<double> averaged(const Each& each) const {
    Tails<Vec> sum;
    for (std::size_t v = 0; v < parts_.size(); ++v) {
      const Tails<Vec> one = each(v);
      const Vec weight = parts_[v].scenarios().weight;
      sum.lower += weight * one.lower, sum.upper += weight * one.upper;
      sum.density += weight * one.density;
    }
    return {xsimd::reduce_add(sum.lower), xsimd::reduce_add(sum.upper),
            xsimd::reduce_add(sum.density)};
  }

  Linear line_of(const Posterior& part, field::Quantity quantity, double age) const {
    if (quantity == field::Quantity::rate) return part.rate(age);
    if (quantity == field::Quantity::shortfall) return shortfall(part, age);
    Linear line = part.loss(age);
    if (quantity == field::Quantity::reading) {
      const Parameters& parameters = part.scenarios().parameters;
      const Vec offset_sd = parameters.columns[field::kOutageSd];
      line.variance += fma(offset_sd, offset_sd, parameters.error_variance);
    }
    return line;
  }

  void prepare(field::Quantity quantity, double age) {
    quantity_ = quantity, age_ = age;
    lines_.clear();
    Vec first = 0.0, second = 0.0;
    for (const Posterior& part : parts_) {
      const Linear& line = lines_.emplace_back(line_of(part, quantity, age));
      first += part.scenarios().weight * fma(line.factor, part.whole.mean, line.offset);
    }
    mean_ = xsimd::reduce_add(first);
    for (std::size_t v = 0; v < parts_.size(); ++v) {
      const Linear& line = lines_[v];
      const Vec gap = fma(line.factor, parts_[v].whole.mean, line.offset - mean_);
      const Vec own = fma(line.factor * line.factor, parts_[v].whole.variance, line.variance);
      second += parts_[v].scenarios().weight * fma(gap, gap, own);
    }
    sd_ = std::sqrt(xsimd::reduce_add(second));
  }

  Tails<double> at_level(double level, bool rough) const {
    return averaged(
        [&](std::size_t v) { return over(parts_[v], lines_[v], {1.0, 0.0, 0.0}, level, rough); });
  }

  double quantile(double log_odds) const {
    if (std::isinf(log_odds)) return log_odds;
    // Far ahead, a few extreme scenarios can set the moments. Losses are of order one.
    const double start = std::min(mean_, 100.0), scale = std::min(2 * sd_, 100.0) + 1e-12;
    double x = start;
    for (const bool rough : {true, false}) {
      x = solve_log_odds([&](double level) { return at_level(level, rough); }, log_odds,
                         std::isinf(x) ? start : x, -kInfinity, kInfinity, scale,
                         rough ? kRough : kFine);
    }
    return x;
  }

  // The life's tails, taking its end by an age to be a shortfall above `allowed` at that age.
  Tails<double> at_age(double allowed, double age, bool rough) const {
    const Tails<double> found = averaged([&](std::size_t v) {
      Linear line = parts_[v].loss(age);
      const Linear slope = parts_[v].loss_slope(age, line);
      line.variance += plant_.wall_variance;
      return over(parts_[v], line, slope, allowed, rough);
    });
    return {found.upper, found.lower, found.density};
  }

  // Wandering can carry a wall back over its limit. The chance at the last visit is therefore a
  // floor for later ages and a ceiling for earlier ones. Far below `rival`, it is taken as none.
  Tails<double> at_last_visit(double allowed, double rival) {
    if (allowed != allowed_) {
      allowed_ = allowed, visited_ = at_age(allowed, last_age_, true), exact_ = false;
    }
    if (!exact_ && visited_.lower < 1e-4 * rival) return certain(false);
    if (!exact_) visited_ = at_age(allowed, last_age_, false), exact_ = true;
    return visited_;
  }

  double of_life(field::Function function, double allowed, double at) {
    if (function == field::Function::ppf) return life_quantile(allowed, std::log(at / (1 - at)));
    if (function == field::Function::isf) return life_quantile(allowed, std::log((1 - at) / at));
    if (at < 0 || std::isinf(at)) return pick(function, certain(at > 0));
    const Tails<double> here = at_age(allowed, std::min(at, 1e12), false);
    if (at == last_age_) return pick(function, here);
    const Tails<double> visited = at_last_visit(allowed, at < last_age_ ? 0 : here.lower);
    const double rise = here.lower * visited.upper - visited.lower * here.upper;
    const bool held = at < last_age_ ? rise > 0 : rise < 0;
    return pick(function, held ? Tails<double>{visited.lower, visited.upper, 0} : here);
  }

  double life_quantile(double allowed, double log_odds) {
    if (std::isinf(log_odds)) return std::max(log_odds, 0.0);
    const auto reached = [&](const Tails<double>& tails) {
      return std::log(tails.lower / tails.upper) >= log_odds;
    };
    const bool past = reached(at_last_visit(allowed, 1 / (1 + std::exp(-log_odds))));
    if (past && (last_age_ == 0 || reached(at_age(allowed, 0, false)))) return 0;
    const double low = past ? 0 : last_age_, high = past ? last_age_ : kInfinity;
    const double start = past ? 0.9 * last_age_ : last_age_ + 0.5;
    double age = start;
    for (const bool rough : {true, false}) {
      if (!(age > low && age < high)) age = start;
      age = solve_log_odds([&](double t) { return at_age(allowed, t, rough); }, log_odds, age, low,
                           high, age, rough ? kRough : kFine);
    }
    return age;
  }

  const Plant& plant_;
  const MillsRatio& mills_;
  Span<const Posterior> parts_;
  const std::vector<Term>& terms_;
  double last_age_;

  std::vector<Linear> lines_;  // of the last quantity that was asked about
  field::Quantity quantity_ = field::Quantity::rate;
  double age_ = 0, mean_ = 0, sd_ = 0;
  double allowed_ = kInfinity;  // of the last life
  Tails<double> visited_ = certain(false);
  bool exact_ = false;
};

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
