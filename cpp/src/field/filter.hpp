// The exposure clock and the Kalman filter of one component. Each lane is a row of parameters.
#pragma once

#include <algorithm>
#include <vector>

#include "field/field.hpp"
#include "thinning/prior.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

using field::Plant;
using thin::kInfinity, thin::lane, thin::Prior;
using xsimd::abs, xsimd::all, xsimd::any, xsimd::fma, xsimd::max, xsimd::min, xsimd::select,
    xsimd::sqrt;

/// The columns of a table's rows from `first` on. Lanes from `last` on repeat the row before.
inline std::vector<Vec> columns_of(Span<const double> table, std::size_t width, std::size_t first,
                                   std::size_t last) {
  std::vector<Vec> columns(width);
  for (std::size_t k = 0; k < width; ++k) {
    double lanes[kLanes];
    for (std::size_t i = 0; i < kLanes; ++i) {
      lanes[i] = table[std::min(first + i, last - 1) * width + k];
    }
    columns[k] = load(lanes);
  }
  return columns;
}

/// The population of rates in one lane of the columns.
inline thinning::Standardised population_of(const Plant& plant, const std::vector<Vec>& columns,
                                            std::size_t i) {
  return {plant.family, lane(columns[field::kLocation], i), lane(columns[field::kSpread], i)};
}

/// A vector of rows of parameters.
class Parameters {
 public:
  Parameters(const Plant& plant, std::vector<Vec> given)
      : columns(std::move(given)),
        error_variance(columns[field::kError] * columns[field::kError]),
        initial_variance(columns[field::kInitialSd] * columns[field::kInitialSd]),
        wander_variance(columns[field::kWanderSd] * columns[field::kWanderSd]),
        plant_(&plant),
        straight_(all(columns[field::kPower] == Vec(1.0))) {
    start_ = powered(0);
    scale_ = 1.0 / (powered(plant.latest) - powered(plant.latest - 1));
  }

  /// Component i's exposure at an age.
  FLAWCAST_INLINE Vec exposure(std::size_t i, double age) const {
    const Vec reached = powered(age);
    Vec total = reached - start_, pace = 1.0;
    for (std::size_t m = 0; m < plant_->changes.size(); ++m) {
      const double change = std::max(plant_->changes[m] - plant_->installed[i], 0.0);
      if (age <= change) break;
      const Vec next = pace * columns[field::kFactors + m];
      total = fma(next - pace, reached - powered(change), total);
      pace = next;
    }
    return total * scale_ * plant_->predicted[i];
  }

  /// The exposure's derivative just after that age.
  FLAWCAST_INLINE Vec pace(std::size_t i, double age) const {
    const double later = std::max(age, 1e-12);
    Vec slope = columns[field::kPower] * powered(later) * (1 / (later + plant_->origin));
    for (std::size_t m = 0; m < plant_->changes.size(); ++m) {
      if (age >= plant_->changes[m] - plant_->installed[i]) slope *= columns[field::kFactors + m];
    }
    return slope * scale_ * plant_->predicted[i];
  }

  std::vector<Vec> columns;
  Vec error_variance, initial_variance, wander_variance;

 private:
  FLAWCAST_INLINE Vec powered(double age) const {
    const double since = age + plant_->origin;
    if (straight_ || since <= 0) return since;
    return thin::bounded_exp(columns[field::kPower] * log_unchecked(Vec(since)));
  }

  const Plant* plant_;
  bool straight_;
  Vec start_, scale_;
};

/// What one visit adds: the innovations of the loss and of the exposure, and their precision.
struct Innovation {
  Vec loss, exposure, precision;
  Vec gain, kept;  ///< The Kalman gain, and one less that.
};

/// Filters the losses and the exposures alike, so the result is linear in the unknown rate: given
/// the rate r, the true loss is normal with mean `from_loss + r * (reached - from_exposure)`.
struct Filter {
  FLAWCAST_INLINE explicit Filter(const Parameters& parameters)
      : variance(parameters.initial_variance) {}

  FLAWCAST_INLINE void advance(const Parameters& parameters, Vec exposure) {
    variance = fma(parameters.wander_variance, exposure - reached, variance);
    reached = exposure;
  }

  FLAWCAST_INLINE Innovation observe(const Parameters& parameters, Vec loss, double repeats) {
    const Vec noise = parameters.error_variance * (1 / repeats),
              precision = 1.0 / (variance + noise);
    const Innovation news{loss - from_loss, reached - from_exposure, precision,
                          variance * precision, noise * precision};
    from_loss = fma(news.gain, news.loss, from_loss);
    from_exposure = fma(news.gain, news.exposure, from_exposure);
    variance *= news.kept;
    const Vec weighted = news.exposure * precision;
    information = fma(weighted, news.exposure, information);
    moment = fma(weighted, news.loss, moment);
    return news;
  }

  /// The generalised least-squares rate. `information` is its precision.
  FLAWCAST_INLINE Vec slope() const {
    return select(information > Vec(0.0), moment / max(information, Vec(1e-300)), Vec(0.0));
  }

  Vec variance, reached = 0.0, from_loss = 0.0, from_exposure = 0.0;
  Vec information = 0.0, moment = 0.0;
};

/// Turns a square of values, so that lanes of parameters become lanes of components or back.
FLAWCAST_INLINE void turn(Vec* square) { xsimd::transpose(square, square + kLanes); }

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
