#include "field/answers.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace field_model {
namespace {

class Forecaster {
 public:
  Forecaster(const Plant& plant, Span<const double> table, Span<const double> weights,
             const field::Request& request, Span<double> answers)
      : plant_(plant), request_(request), answers_(answers), count_(weights.size()) {
    for (std::size_t first = 0; first < count_; first += kLanes) {
      Parameters parameters(plant, columns_of(table, field::scenario_size(plant), first, count_));
      for (std::size_t i = 0; i < kLanes; ++i) {
        populations_.push_back(population_of(plant, parameters.columns, i));
      }
      scenarios_.push_back({std::move(parameters), load(&weights[first], count_ - first, 0),
                            field::parameter_count(plant)});
    }
  }

  // Answers for up to a vector of components, whose rates are searched for together.
  void run(std::size_t first, std::size_t size) {
    const std::size_t vectors = scenarios_.size();
    parts_.clear();
    for (std::size_t i = first; i < first + size; ++i) {
      for (const Scenarios& scenarios : scenarios_) parts_.emplace_back(plant_, scenarios, i);
    }
    places_.resize(parts_.size());
    for (std::size_t v = 0; v < vectors; ++v) place(v, size);
    for (std::size_t c = 0; c < size; ++c) {
      terms_.clear();
      for (std::size_t k = c * vectors; k < (c + 1) * vectors; ++k) {
        parts_[k].build(places_[k], terms_);
      }
      answer(first + c, {&parts_[c * vectors], vectors});
    }
  }

 private:
  void place(std::size_t v, std::size_t size) {
    Vec slope[kLanes], precision[kLanes], peak[kLanes], width[kLanes], below[kLanes], above[kLanes];
    for (std::size_t c = 0; c < kLanes; ++c) {
      const Filter& state = parts_[std::min(c, size - 1) * scenarios_.size() + v].state;
      slope[c] = state.slope(), precision[c] = state.information;
    }
    turn(slope), turn(precision);
    for (std::size_t i = 0; i < kLanes; ++i) {
      const Placement found = place_rates(populations_[v * kLanes + i], slope[i], precision[i]);
      peak[i] = found.peak, width[i] = found.width, below[i] = found.below, above[i] = found.above;
    }
    turn(peak), turn(width), turn(below), turn(above);
    for (std::size_t c = 0; c < size; ++c) {
      places_[c * scenarios_.size() + v] = {peak[c], width[c], below[c], above[c]};
    }
  }

  void answer(std::size_t i, Span<const Posterior> parts) {
    Answers answers(plant_, mills_, parts, terms_);
    const std::size_t row = i * request_.columns;
    if (request_.kind == field::Request::Kind::paths) {
      for (std::size_t v = 0; v < parts.size(); ++v) draw_paths(row, v * kLanes, parts[v], answers);
      return;
    }
    for (std::size_t k = 0; k < request_.columns; ++k) {
      const double given = request_.given[row + k], at = request_.at[row + k];
      if (request_.kind == field::Request::Kind::averaged) {
        answers_[row + k] =
            answers.get(static_cast<field::Quantity>(request_.quantity[k]),
                        static_cast<field::Function>(request_.function[k]), given, at);
        continue;
      }
      for (std::size_t s = 0; s < count_; s += kLanes) {
        store(&answers_[(row + k) * count_ + s], answers.conditional(parts[s / kLanes], given, at),
              count_ - s);
      }
    }
  }

  // Draws the rate, and then the rest of the variance as independent increments.
  void draw_paths(std::size_t row, std::size_t s, const Posterior& part, const Answers& answers) {
    const std::size_t rows = request_.columns + 2, draws = request_.noise.size() / (rows * count_);
    for (std::size_t draw = 0; draw < draws; ++draw) {
      const auto noise = [&](std::size_t k) {
        return load(&request_.noise[(draw * rows + k) * count_ + s], count_ - s, 0);
      };
      Vec left = noise(0), mean = 0.0, variance = 0.0;
      for (std::size_t k = part.first; k < part.last; left -= terms_[k++].weight) {
        mean = select(left >= Vec(0.0), terms_[k].mean, mean);
        variance = select(left >= Vec(0.0), terms_[k].variance, variance);
      }
      const Vec rate = fma(sqrt(variance), noise(1), mean);
      Vec walked = 0.0, spent = 0.0;
      for (std::size_t k = 0; k < request_.columns; ++k) {
        const Linear line = answers.shortfall(part, request_.at[row + k]);
        walked = fma(sqrt(max(line.variance - spent, Vec(0.0))), noise(k + 2), walked);
        spent = max(spent, line.variance);
        store(&answers_[((row + k) * draws + draw) * count_ + s],
              fma(line.factor, rate, line.offset + walked), count_ - s);
      }
    }
  }

  const Plant& plant_;
  const field::Request& request_;
  Span<double> answers_;
  std::size_t count_;
  MillsRatio mills_;
  std::vector<Scenarios> scenarios_;
  std::vector<thinning::Standardised> populations_;
  std::vector<Posterior> parts_;
  std::vector<Placement> places_;
  std::vector<Term> terms_;
};

}  // namespace
}  // namespace field_model

void field_forecast(const field::Plant& plant, Span<const double> scenarios,
                    Span<const double> weights, const field::Request& request,
                    field::Range components, Span<double> answers, Job& job) {
  field_model::Forecaster forecaster(plant, scenarios, weights, request, answers);
  for (std::size_t first = components.first; first < components.last && job.advance(0);
       first += kLanes) {
    forecaster.run(first, std::min(kLanes, components.last - first));
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
