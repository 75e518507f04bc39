#include "pitting/importance.hpp"

#include <cmath>

#include "pitting/lanes.hpp"

namespace flawcast::FLAWCAST_LEVEL {

void pit_parameters_of_scores(pitting::Family family, const double* scores, std::size_t count,
                              double* parameters) {
  for (std::size_t i = 0; i < count; i += kLanes) {
    const auto between = [&](std::size_t k, double low, double high) {
      return low + (high - low) * probit_link(load(scores + k * count + i));
    };
    const auto log_between = [&](std::size_t k, double low, double high) {
      return between(k, std::log(low), std::log(high));
    };
    const auto set = [&](std::size_t k, Vec value) { store(parameters + k * count + i, value); };
    const auto set_weibull = [&](std::size_t k, Vec log_scale, Vec log_shape) {
      const Vec shape = exp_unchecked(log_shape);
      set(k, -shape * log_scale);
      set(k + 1, shape);
    };
    if (family == pitting::Family::weibull) {
      set_weibull(0, log_between(0, 0.002, 0.6), log_between(1, 0.5, 6));
    } else if (family == pitting::Family::lognormal) {
      set(0, log_between(0, 0.005, 0.6));
      set(1, exp_unchecked(log_between(1, 0.15, 1.5)));
    } else {
      const Vec log_scale = log_between(0, 0.02, 0.5);
      set_weibull(0, log_scale, log_between(1, 0.8, 5));
      set_weibull(2, log_scale + log_between(2, 1, 8), log_between(3, 1, 5));
      set(4, logistic_link(between(4, -6, 0)));
    }
  }
}

double pit_tempered_weights(const pitting::Doubles& log_ratio,
                            const pitting::Doubles& log_likelihood, double power, double* weights,
                            double& top) {
  Vec largest(-pitting::kInfinity), sum(0.0), squares(0.0);
  for (std::size_t i = 0; i < log_ratio.size(); i += kLanes) {
    const Vec log_weight = xsimd::fma(Vec(power), load(&log_likelihood[i]), load(&log_ratio[i]));
    store(weights + i, log_weight);
    largest = xsimd::max(largest, log_weight);
  }
  top = xsimd::reduce_max(largest);
  if (!(top > -pitting::kInfinity)) return 0;
  for (std::size_t i = 0; i < log_ratio.size(); i += kLanes) {
    const Vec x = load(weights + i) - top;
    const Vec weight = xsimd::select(x > Vec(-200.0), clipped_exp(x), Vec(0.0));
    store(weights + i, weight);
    sum += weight;
    squares = xsimd::fma(weight, weight, squares);
  }
  const double total = xsimd::reduce_add(sum);
  return total * total / xsimd::reduce_add(squares);
}

}  // namespace flawcast::FLAWCAST_LEVEL
