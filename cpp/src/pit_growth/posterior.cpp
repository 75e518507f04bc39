// Most coordinates are a parameter's log, standardised by its prior. The exceptions straighten the
// ridges that a reporting threshold leaves:
//
// - The counts are given as the listings that they cause.
// - That of new pits is raised to a small power. Its log has a long plateau, where new pits are too
//   few to matter, and then a sharp shoulder.
// - A Weibull's scale is replaced by its hazard rate at a depth that is listed.
#include "pit_growth/posterior.hpp"

#include <cmath>

#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

/// The priors are normal in the logs, but for the exponent's, which is normal itself. Those of the
/// two counts are on the pits that could be listed.
constexpr Parameters kPriorMedian = {55, 0.15, 1.6, 0.02, 0.65, 0.25, 2.7, 0.03, 1.4};
constexpr Parameters kPriorSd = {3, 1, 0.5, 1.5, 0.35, 0.4, 3, 0.8, 0.35};
constexpr double kReach = 12;  ///< The density is zero beyond this coordinate.
constexpr double kImpossible = -1e300;
constexpr double kPower = 0.3;
constexpr double kAllListingsNew = 4;  ///< The coordinate at which new pits explain every listing.
constexpr double kListedDepth = 0.15;
constexpr std::size_t kWindows = 6;

/// Turns the coordinate of a Weibull's hazard rate at `depth` into that of its scale, and returns
/// the log of the derivative. The two agree where the shape is at its prior's median.
double hazard_to_scale(double depth, std::size_t scale, Parameters& z) {
  const double log_ratio = kPriorSd[scale + 1] * z[scale + 1];
  const double reach = std::log(depth / kPriorMedian[scale]) / kPriorSd[scale];
  const double offset = log_ratio / (kPriorMedian[scale + 1] * kPriorSd[scale]);
  z[scale] = reach - (reach - z[scale] - offset) / std::exp(log_ratio);
  return -log_ratio;
}

}  // namespace

Posterior::Posterior(const Model& model, const Parameters& fixed) : model_(model), fixed_(fixed) {
  for (std::size_t p = 0; p < kParameters; ++p) {
    pitting::require(is_free(p) == is_free(p / 3 * 3), "parameters are fixed three at a time");
    if (is_free(p)) {
      pitting::require(model.outages > 1 || p < kRate, "one outage says nothing of growth");
      free_.push_back(p);
    } else {
      pitting::require(std::isfinite(fixed[p]) && (fixed[p] >= 0 || p == kExponent),
                       "fixed parameters must be finite, and not negative");
    }
  }
  for (const double count : model.counts) later_listings_ += count;
  later_listings_ -= model.first_listed;
}

bool Posterior::is_free(std::size_t parameter) const { return std::isnan(fixed_[parameter]); }

/// Sets a lane to a point's parameters. Returns the log of the Jacobian and of the prior, but for
/// the prior of the rate of new pits, which the likelihood has yet to work out.
double Posterior::place(const Point& point, Batch& batch, std::size_t lane) const {
  Parameters z{};
  double log_density = 0;
  for (std::size_t i = 0; i < size(); ++i) {
    z[free_[i]] = std::clamp(point[i], -kReach, kReach);
    if (z[free_[i]] != point[i]) log_density = kImpossible;
  }
  log_density += hazard_to_scale(kListedDepth, kScale, z);
  if (is_free(kNewScale)) {
    log_density += hazard_to_scale(kListedDepth / model_.mean_span, kNewScale, z);
  }
  for (std::size_t p = 0; p < kParameters; ++p) {
    double& value = batch.values[p][lane];
    if (!is_free(p)) {
      value = fixed_[p];
    } else if (p == kNewRate) {
      const double log_root = std::log(std::max(z[p], 1e-30) / kAllListingsNew);
      value = later_listings_ * std::exp(log_root / kPower);
      log_density += z[p] > 0 ? -log_root : kImpossible;
    } else {
      const double shift = kPriorSd[p] * std::clamp(z[p], -kReach, kReach);
      value = p == kExponent ? kPriorMedian[p] + shift : kPriorMedian[p] * std::exp(shift);
      log_density -= z[p] * z[p] / 2;
    }
  }
  return log_density;
}

void Posterior::evaluate(Span<Evaluated> points, Workspace& work, Job& job) const {
  for (std::size_t first = 0; first < points.size(); first += kMaxLanes) {
    pitting::checkpoint(job);
    Batch batch;
    batch.count_as_listings = is_free(kCount);
    batch.new_rate_as_listings = is_free(kNewRate);
    double log_priors[kMaxLanes], log_likelihoods[kMaxLanes];
    for (std::size_t lane = 0; lane < kMaxLanes; ++lane) {
      log_priors[lane] =
          place(points[std::min(first + lane, points.size() - 1)].point, batch, lane);
    }
    FLAWCAST_DISPATCH(growth_log_likelihood)(model_, batch, work, log_likelihoods);
    for (std::size_t lane = 0; lane < kMaxLanes && first + lane < points.size(); ++lane) {
      Evaluated& each = points[first + lane];
      for (std::size_t p = 0; p < kParameters; ++p) each.parameters[p] = batch.values[p][lane];
      each.log_posterior = log_likelihoods[lane] + log_priors[lane];
      if (is_free(kNewRate)) {
        const double listable = each.parameters[kNewRate] * (batch.new_share_listed[lane] + 0.01);
        const double z = std::log(listable / kPriorMedian[kNewRate]) / kPriorSd[kNewRate];
        each.log_posterior -= z * z / 2;
      }
      if (!(each.log_posterior > kImpossible)) each.log_posterior = kImpossible;
    }
  }
}

std::vector<Window> Posterior::windows() const {
  if (!is_free(kNewRate)) return {Window{}};
  const double spacing = 1.1 * kAllListingsNew / kWindows, sd = 0.6 * spacing;
  std::vector<Window> all;
  for (double place = 0.5; place < kWindows; ++place) {
    all.push_back({size() - 3, place * spacing, 1 / (sd * sd)});
  }
  return all;
}

Point Posterior::start(const Window& window) const {
  Point point{};
  if (is_free(kCount)) {
    point[0] = std::log((model_.first_listed + 1) / kPriorMedian[kCount]) / kPriorSd[kCount];
  }
  if (is_free(kNewRate)) point[window.coordinate] = window.centre;
  return point;
}

}  // namespace flawcast::pit_growth
