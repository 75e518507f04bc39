// One component's posterior under a vector of scenarios.
#pragma once

#include "field/mixture.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

/// A vector of scenarios.
struct Scenarios {
  FLAWCAST_INLINE Vec shared(std::size_t column) const {
    return parameters.columns[first_shared + column];
  }

  Parameters parameters;
  Vec weight;
  std::size_t first_shared;
};

/// Given the rate r, a quantity is normal with mean `offset + factor * r` and this variance.
struct Linear {
  Vec offset = 0.0, factor = 0.0, variance = 0.0;
};

class Posterior {
 public:
  Posterior(const Plant& plant, const Scenarios& scenarios, std::size_t i)
      : state(scenarios.parameters), plant_(&plant), scenarios_(&scenarios), i_(i) {
    for (auto j = plant.begin[i]; j < plant.end[i]; ++j) visit(state, j);
    present_ = max(scenarios.parameters.exposure(i, plant.present[i]), state.reached);
  }

  /// Appends the mixture of the rate to `terms`, and remembers where it lies.
  void build(const Placement& place, std::vector<Term>& terms) {
    first = terms.size();
    whole = append_terms(plant_->family, scenarios_->parameters, state.slope(), state.information,
                         place, terms);
    last = terms.size();
    // A positive family's rate stays positive: a downward shift shrinks it by as much instead.
    const Vec shift = scenarios_->shared(field::kShift);
    const bool signed_rate = plant_->family == thinning::Family::normal;
    added_ = signed_rate ? shift : max(shift, Vec(0.0));
    kept_ = signed_rate ? Vec(1.0) : whole.mean / (whole.mean + (added_ - shift));
  }

  /// The age at the last visit, or zero.
  double last_age() const {
    return plant_->end[i_] > plant_->begin[i_] ? plant_->time[plant_->end[i_] - 1] : 0;
  }

  FLAWCAST_INLINE Linear rate(double age) const {
    const Vec pace = scenarios_->parameters.pace(i_, age);
    return {added_ * pace, kept_ * pace, 0.0};
  }

  FLAWCAST_INLINE Linear loss(double age) const {
    if (age < last_age()) return smoothed(age);
    const Vec exposure = scenarios_->parameters.exposure(i_, age);
    const Vec ahead = fma(max(exposure - present_, Vec(0.0)), scenarios_->shared(field::kFuture),
                          min(exposure, present_) - state.reached);
    return {fma(ahead, added_, state.from_loss + shift_at(state.reached)),
            fma(ahead, kept_, state.reached - state.from_exposure),
            fma(scenarios_->parameters.wander_variance, exposure - state.reached, state.variance)};
  }

  /// The derivatives in age of the three parts of `loss`, which was `here`.
  FLAWCAST_INLINE Linear loss_slope(double age, const Linear& here) const {
    if (age < last_age()) {
      constexpr double kStep = 1e-7;
      const Linear next = smoothed(age + kStep);
      return {(next.offset - here.offset) * (1 / kStep), (next.factor - here.factor) * (1 / kStep),
              (next.variance - here.variance) * (1 / kStep)};
    }
    const Vec pace = scenarios_->parameters.pace(i_, age);
    const Vec ahead = age < plant_->present[i_] ? pace : pace * scenarios_->shared(field::kFuture);
    return {ahead * added_, ahead * kept_, scenarios_->parameters.wander_variance * pace};
  }

  const Scenarios& scenarios() const { return *scenarios_; }

  Filter state;
  Term whole{};
  std::size_t first = 0, last = 0;

 private:
  FLAWCAST_INLINE Innovation visit(Filter& filter, std::int64_t j) const {
    const Parameters& parameters = scenarios_->parameters;
    const Vec offset =
        plant_->outages > 0 ? scenarios_->shared(field::kOffsets + plant_->outage[j]) : Vec(0.0);
    filter.advance(parameters, parameters.exposure(i_, plant_->time[j]));
    return filter.observe(parameters, plant_->loss[j] - offset, plant_->repeats[j]);
  }

  FLAWCAST_INLINE Vec shift_at(Vec exposure) const {
    return scenarios_->shared(field::kShift) * (exposure - scenarios_->shared(field::kPivot));
  }

  // The loss at an age before the last visit, by fixed-point smoothing.
  Linear smoothed(double age) const {
    const Parameters& parameters = scenarios_->parameters;
    Filter filter(parameters);
    auto j = plant_->begin[i_];
    for (; j < plant_->end[i_] && plant_->time[j] <= age; ++j) visit(filter, j);
    filter.advance(parameters, parameters.exposure(i_, age));
    Linear then{filter.from_loss + shift_at(filter.reached), filter.reached - filter.from_exposure,
                filter.variance};
    for (Vec covariance = filter.variance; j < plant_->end[i_]; ++j) {
      const Innovation news = visit(filter, j);
      const Vec gain = covariance * news.precision;
      then.offset += gain * news.loss, then.factor -= gain * news.exposure;
      then.variance -= gain * covariance, covariance *= news.kept;
    }
    then.variance = max(then.variance, Vec(0.0));
    return then;
  }

  const Plant* plant_;
  const Scenarios* scenarios_;
  std::size_t i_;
  Vec present_, added_ = 0.0, kept_ = 1.0;
};

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
