#include "pitting/model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "pitting/failure.hpp"

namespace flawcast::pitting {
namespace {

constexpr double kLowestReading = -1, kHighestReading = 3;
constexpr double kLeastError = 1e-8;  // stands for exact sizing, to more digits than a list has
constexpr double kSlack = 1e-6;       // forgives readings that passed through single precision
constexpr double kMostBins = 1 << 16;

bool within(double x, double low, double high) { return x >= low && x <= high; }

void check_settings(const Inspection& in) {
  require(pod::validate(in.pod));
  require(in.counts.empty() || in.counts.size() == in.readings.size(),
          "there must be a count for each reading");
  require(within(in.error, 0, 1), "the sizing error must be from 0 to 1");
  require(in.resolution == 0 || within(in.resolution, 1e-12, 1),
          "the resolution must be 0, or from 1e-12 to 1");
  require(in.report_threshold <= 1, "the reporting threshold must be at most 1");
  require(in.coverage > 0 && in.coverage <= 1, "the coverage must be above 0 and at most 1");
  require(within(in.intercept, -1, 1) && within(in.slope, 0.01, 100),
          "the sizing intercept must be from -1 to 1, and its slope from 0.01 to 100");
}

/// The lowest reading that can be listed.
double lowest_listed(const Inspection& in) {
  if (in.resolution == 0) return in.report_threshold;
  const double slack = std::min(kSlack / in.resolution, 0.01);
  return std::ceil(in.report_threshold / in.resolution - slack) * in.resolution;
}

/// Calls `take(step, count)` for each checked reading. `step` is the reading in units of the
/// resolution, or the reading itself if there is none.
template <class Take>
void each_reading(const Inspection& in, Take take) {
  const bool rounded = in.resolution > 0;
  const double per_unit = rounded ? 1 / in.resolution : 1;
  const double lowest = lowest_listed(in) - kSlack;
  for (std::size_t i = 0; i < in.readings.size(); ++i) {
    const auto index = static_cast<std::int64_t>(i);
    const double reading = in.readings[i], count = in.counts.empty() ? 1 : in.counts[i];
    require(within(reading, kLowestReading, kHighestReading),
            "a reading must be a fraction of the wall, from -1 to 3", index);
    require(in.counts.empty() || (within(count, 1, 1e12) && count == std::floor(count)),
            "a count must be a whole number from 1 to 1e12", index);
    double step = reading * per_unit;
    if (rounded) {
      step = static_cast<double>(static_cast<std::int64_t>(step + std::copysign(0.5, step)));
      require(std::abs(step * in.resolution - reading) <= kSlack,
              "a reading must be a multiple of the resolution", index);
    }
    require(reading >= lowest, "a reading must not be below the reporting threshold", index);
    take(step, count);
  }
}

Tally count_in_bins(const Inspection& in) {
  const auto first = static_cast<std::int64_t>(kLowestReading / in.resolution) - 1;
  const auto last = static_cast<std::int64_t>(kHighestReading / in.resolution) + 1;
  Doubles bins(static_cast<std::size_t>(last - first + 1));
  each_reading(in, [&](double step, double count) {
    bins[static_cast<std::size_t>(static_cast<std::int64_t>(step) - first)] += count;
  });
  Tally tally;
  for (std::size_t i = 0; i < bins.size(); ++i) {
    if (bins[i] == 0) continue;
    tally.values.push_back((static_cast<double>(first) + static_cast<double>(i)) * in.resolution);
    tally.counts.push_back(bins[i]);
  }
  return tally;
}

Tally count_by_sorting(const Inspection& in) {
  const double unit = in.resolution > 0 ? in.resolution : 1;
  std::vector<std::pair<double, double>> pairs;
  pairs.reserve(in.readings.size());
  each_reading(in, [&](double step, double count) { pairs.emplace_back(step * unit, count); });
  if (!std::is_sorted(pairs.begin(), pairs.end())) std::sort(pairs.begin(), pairs.end());
  Tally tally;
  tally.values.reserve(pairs.size());
  tally.counts.reserve(pairs.size());
  for (const auto& [value, count] : pairs) {
    if (tally.values.empty() || value != tally.values.back()) {
      tally.values.push_back(value);
      tally.counts.push_back(0);
    }
    tally.counts.back() += count;
  }
  return tally;
}

double onset_of(const pod::Curve& curve) {
  const Span<const double> p = curve.parameters;
  if (curve.kind == pod::Kind::threshold_logistic) return p[2];
  if (curve.kind == pod::Kind::constant) return p[0] > 0 ? 0 : kInfinity;
  if (curve.kind != pod::Kind::table) return 0;
  const std::size_t points = p.size() / 2;
  for (std::size_t i = 0; i < points; ++i) {
    if (p[points + i] > 0) return p[i ? i - 1 : 0];
  }
  return kInfinity;
}

/// The normal density's Taylor series, integrated over z +/- half: the sum over k of
/// 2 half^(2k + 1) He_2k(z) / (2k + 1)!, with He the Hermite polynomials.
std::array<double, 5> narrow_bin_series(double half) {
  std::array<double, 5> series{};
  double factor = 2 * half / std::sqrt(2 * kPi);
  for (std::size_t k = 0; k < series.size(); ++k) {
    const auto degree = static_cast<double>(2 * k);
    double term = factor, power = degree;
    for (std::size_t j = k + 1; j-- > 0; power -= 2) {
      series[j] += term;
      term *= -power * (power - 1) / (degree - power + 2);
    }
    factor *= half * half / ((degree + 2) * (degree + 3));
  }
  return series;
}

}  // namespace

Tally tally_of(const Inspection& in) {
  check_settings(in);
  const bool few_bins = in.resolution * kMostBins > kHighestReading - kLowestReading;
  return few_bins ? count_in_bins(in) : count_by_sorting(in);
}

Model::Model(const Inspection& in) : pod(in.pod), coverage(in.coverage) {
  Tally tally = tally_of(in);
  readings = std::move(tally.values);
  counts = std::move(tally.counts);
  listed = std::accumulate(counts.begin(), counts.end(), 0.0);
  for (double& reading : readings) reading = (reading - in.intercept) / in.slope;
  error = std::max(in.error / in.slope, kLeastError);
  half_bin = in.resolution / 2 / in.slope;
  cut = (lowest_listed(in) - in.intercept) / in.slope - half_bin;
  if (half_bin < 1e-5 * error) half_bin = 0;  // the bin's probability would be lost to cancellation
  if (half_bin > 0 && half_bin < 0.13 * error) bin_series = narrow_bin_series(half_bin / error);
  onset = onset_of(pod);
  require(onset < 1, "the POD curve detects no pit within the wall; sizes must be fractions of it");
}

void check_prior(const Prior& p, const Model& model) {
  for (const double x : {p.gamma_shape, p.gamma_rate, p.beta_r, p.beta_t, p.lambda_shape}) {
    require(x > 0 && x < kInfinity, "the prior's shapes, and its rate for gamma, must be above 0");
  }
  require(p.lambda_rate >= 0 && p.lambda_rate < kInfinity,
          "the prior's rate for lambda must not be negative");
  require(p.beta_low >= 0 && p.beta_floor >= 0 && least_beta(p) < p.beta_high && p.beta_high <= 100,
          "the prior's range for beta must lie between 0 and 100");
  // As gamma grows the listed share falls like exp(-gamma onset^beta), and the likelihood rises
  // like that share to the power -lambda_shape.
  require(p.lambda_rate > 0 || p.gamma_rate > p.lambda_shape * std::pow(model.onset, least_beta(p)),
          "this prior leaves the posterior improper; give it a lambda_rate above 0");
}

Status tally(const Inspection& inspection, Span<double> values, Span<double> counts,
             std::size_t& distinct) {
  return guarded([&] {
    require(std::min(values.size(), counts.size()) >= inspection.readings.size(),
            "the buffers must be as long as the readings");
    const Tally found = tally_of(inspection);
    std::copy(found.values.begin(), found.values.end(), values.begin());
    std::copy(found.counts.begin(), found.counts.end(), counts.begin());
    distinct = found.values.size();
  });
}

}  // namespace flawcast::pitting
