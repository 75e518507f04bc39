#include "field/offsets.hpp"
#include "field/rates.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace field_model {
namespace {

// The likelihood at a vector of rows of parameters.
class Evaluation {
 public:
  Evaluation(const Plant& plant, std::vector<Vec> columns)
      : plant_(plant), parameters_(plant, std::move(columns)) {
    for (std::size_t i = 0; i < kLanes; ++i) {
      populations_[i] = population_of(plant, parameters_.columns, i);
    }
    std::size_t visits = 0;
    for (std::size_t i = 0; i < plant.begin.size(); ++i) visits += count(i);
    exposures_.reserve(visits);
    for (std::size_t i = 0; i < plant.begin.size(); ++i) {
      for (auto j = plant.begin[i]; j < plant.end[i]; ++j) {
        exposures_.push_back(parameters_.exposure(i, plant.time[j]));
      }
    }
  }

  // The columns of field::Outcome.
  std::vector<Vec> run(const field::OffsetSearch& search, std::vector<Vec> noise, Job& job) {
    std::vector<Vec> outcome(field::kFoundOffsets, Vec(0.0));
    Offsets offsets(parameters_.columns[field::kOutageSd],
                    direction(outcome[field::kClockNorm], outcome[field::kClockPivot]),
                    search.start);
    Vec& value = outcome[field::kLogLikelihood];
    for (int pass = 0; pass < search.passes; ++pass) {
      value = given_offsets(offsets, job);
      if (plant_.outages == 0) break;
      const Offsets::Step step = offsets.step(pass < kFullSteps ? 1 : 0.5);
      value += step.log_factor;
      if (!any(step.gain > Vec(search.tolerance))) break;
    }
    value = select(abs(value) < Vec(kInfinity), value, Vec(-kInfinity));
    if (!noise.empty()) offsets.perturb(std::move(noise));
    outcome.insert(outcome.end(), offsets.values.begin(), offsets.values.end());
    return outcome;
  }

 private:
  static constexpr int kFullSteps = 10;  // half steps then end any cycle

  std::size_t count(std::size_t i) const {
    return static_cast<std::size_t>(plant_.end[i] - plant_.begin[i]);
  }

  // The outages' mean exposures as a unit vector. With no nominal wall, only their trend counts.
  std::vector<Vec> direction(Vec& norm, Vec& pivot) const {
    std::vector<Vec> mean(plant_.outages, Vec(0.0)), visits = mean;
    if (mean.empty()) return mean;
    const Vec* exposure = exposures_.data();
    for (std::size_t i = 0; i < plant_.begin.size(); ++i) {
      for (auto j = plant_.begin[i]; j < plant_.end[i]; ++j) {
        mean[plant_.outage[j]] += *exposure++, visits[plant_.outage[j]] += 1.0;
      }
    }
    for (std::size_t j = 0; j < mean.size(); ++j) {
      mean[j] /= max(visits[j], Vec(1.0));
      if (plant_.no_nominal) pivot += mean[j] / static_cast<double>(mean.size());
    }
    for (Vec& each : mean) each -= pivot, norm = fma(each, each, norm);
    norm = sqrt(norm);
    for (Vec& each : mean) each /= max(norm, Vec(1e-100));
    return mean;
  }

  // The log-likelihood at the offsets' present values. It also sums their gradient and information.
  Vec given_offsets(Offsets& offsets, Job& job) {
    offsets.clear();
    Vec total = 0.0;
    const Vec* exposure = exposures_.data();
    for (std::size_t first = 0; first < plant_.begin.size(); first += kLanes) {
      const std::size_t size = std::min(kLanes, plant_.begin.size() - first);
      Vec slope[kLanes], precision[kLanes], log[kLanes], mean[kLanes], variance[kLanes];
      news_.clear();
      for (std::size_t c = 0; c < size; ++c) {
        total += filter(first + c, exposure, offsets, slope[c], precision[c]);
        exposure += count(first + c);
      }
      for (std::size_t c = size; c < kLanes; ++c) slope[c] = slope[0], precision[c] = precision[0];
      turn(slope), turn(precision);
      for (std::size_t i = 0; i < kLanes; ++i) {
        const RateIntegral found = integrate_rates(populations_[i], slope[i], precision[i]);
        log[i] = found.log, mean[i] = found.mean, variance[i] = found.variance;
      }
      turn(log), turn(mean), turn(variance);
      Innovation* news = news_.data();
      for (std::size_t c = 0; c < size; news += count(first + c++)) {
        total += log[c];
        if (plant_.outages > 0) add_derivatives(first + c, news, mean[c], variance[c], offsets);
      }
      if (first % 4096 == 4096 - kLanes && !job.advance(0)) break;
    }
    return total;
  }

  // Appends component i's innovations, and returns its log-likelihood at its own slope.
  FLAWCAST_INLINE Vec filter(std::size_t i, const Vec* exposure, const Offsets& offsets, Vec& slope,
                             Vec& precision) {
    Filter state(parameters_);
    const std::size_t first = news_.size();
    for (auto j = plant_.begin[i]; j < plant_.end[i]; ++j) {
      const Vec offset = plant_.outages > 0 ? offsets.values[plant_.outage[j]] : Vec(0.0);
      state.advance(parameters_, *exposure++);
      news_.push_back(state.observe(parameters_, plant_.loss[j] - offset, plant_.repeats[j]));
    }
    slope = state.slope(), precision = state.information;
    Vec deviance = thin::kLogTwoPi * static_cast<double>(count(i)), product = 1.0;
    for (std::size_t j = first; j < news_.size(); ++j) {
      const Vec residual = news_[j].loss - slope * news_[j].exposure;
      deviance = fma(residual * residual, news_[j].precision, deviance);
      product *= news_[j].precision;
      if ((j - first) % 8 == 7) deviance -= log_unchecked(product), product = 1.0;
    }
    return 0.5 * (log_unchecked(product) - deviance);
  }

  // The disturbance smoother (de Jong 1989) gives V^-1 times the residuals and the exposures, and
  // V^-1 itself. Each innovation is overwritten with what the earlier visits need of it.
  FLAWCAST_INLINE void add_derivatives(std::size_t i, Innovation* news, Vec rate, Vec rate_variance,
                                       Offsets& offsets) const {
    const std::int64_t* outage = plant_.outage.data() + plant_.begin[i];
    Vec later_residual = 0.0, later_exposure = 0.0, later_precision = 0.0;
    for (std::size_t j = count(i); j-- > 0;) {
      Innovation& own = news[j];
      const Vec residual =
          (own.loss - rate * own.exposure) * own.precision - own.gain * later_residual;
      own.exposure = own.exposure * own.precision - own.gain * later_exposure;
      later_residual += residual, later_exposure += own.exposure;
      const Vec diagonal = fma(own.gain * own.gain, later_precision, own.precision);
      const Vec link = own.precision - own.kept * own.gain * later_precision;
      later_precision = fma(own.kept * own.kept, later_precision, own.precision);
      own.precision = link;

      const Vec through_rate = rate_variance * own.exposure;
      offsets.gradient[outage[j]] += residual;
      offsets.information(outage[j], outage[j]) += diagonal - through_rate * own.exposure;
      Vec carried = own.gain;
      for (std::size_t k = j + 1; k < count(i); ++k) {
        const Vec entry = fma(carried, news[k].precision, through_rate * news[k].exposure);
        offsets.information(outage[j], outage[k]) -= outage[j] == outage[k] ? entry + entry : entry;
        carried *= news[k].kept;
      }
    }
  }

  const Plant& plant_;
  Parameters parameters_;
  thinning::Standardised populations_[kLanes];
  std::vector<Vec> exposures_;
  std::vector<Innovation> news_;
};

}  // namespace
}  // namespace field_model

void field_likelihood(const field::Plant& plant, Span<const double> parameters,
                      const field::OffsetSearch& search, field::Range rows, Span<double> outcomes,
                      Job& job) {
  using field_model::columns_of;
  for (std::size_t first = rows.first; first < rows.last; first += kLanes) {
    const std::size_t noise_width = search.noise.empty() ? 0 : plant.outages;
    field_model::Evaluation evaluation(
        plant, columns_of(parameters, field::parameter_count(plant), first, rows.last));
    const std::vector<Vec> found =
        evaluation.run(search, columns_of(search.noise, noise_width, first, rows.last), job);
    for (std::size_t row = first; row < std::min(first + kLanes, rows.last); ++row) {
      for (std::size_t k = 0; k < found.size(); ++k) {
        outcomes[row * found.size() + k] = thin::lane(found[k], row - first);
      }
    }
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
