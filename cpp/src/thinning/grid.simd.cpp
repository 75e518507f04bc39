#include "thinning/grid.hpp"

#include <algorithm>

#include "thinning/extent.hpp"
#include "thinning/tile.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace thin {
namespace {

constexpr std::size_t kMostPoints = 4096, kMostEntries = 1 << 21;
constexpr double kMostMissed = 1e-8;
// The trapezoid rule's error is at most about the square of the difference between its odd and its
// even points, and nearer the fourth power.
constexpr double kMostRipple = 3e-4;
constexpr double kLeastMass = 1e-60;

// exp(x) for x up to zero. The floor keeps a product of two from being subnormal, which is slow.
FLAWCAST_INLINE Vec floored_exp(Vec x) { return coarse_exp_unchecked(max(x, Vec(-300.0))); }

}  // namespace

SharedGrid::SharedGrid(const GridNodes& nodes, double wall_sd)
    : nodes(nodes),
      likelihoods(nodes.groups.size()),
      coefficients(nodes.nodes.size()),
      wall_sd_(wall_sd),
      stride_(nodes.purpose == Purpose::posteriors ? 2 : 1),
      masses_(nodes.nodes.size()) {
  for (std::vector<double>& side : beyond_) side.resize(nodes.nodes.size());
}

bool SharedGrid::tabulate(const GridShape& wanted) {
  const std::size_t size = wanted.size, count = nodes.nodes.size();
  if (size == 0 || size > kMostPoints || size * count > kMostEntries) return false;
  shape = wanted;
  if (size > rates_.size()) {
    rates_.resize(size), table_.resize(size * count);
    values_.resize(size), density_.resize(size), running.resize(size + 2 * kMargin, Vec(0.0));
  }
  const auto point = [&](std::size_t j) {
    return fma(lane_numbers() + static_cast<double>(j), Vec(wanted.step), Vec(wanted.low));
  };
  for (std::size_t j = 0; j < size; j += kLanes) store(&rates_[j], nodes.rate(point(j)));

  NormalLikelihood flat;
  flat.slope = flat.precision = 0.0;
  const double ends[2] = {shape.low, shape.low + static_cast<double>(size - 1) * shape.step};
  for (std::size_t k = 0; k < count; ++k) {
    const GridNodes::Node node = nodes.nodes[k];
    const Prior prior(node.population);
    double* row = &table_[k * size];
    for (std::size_t j = 0; j < size; j += kLanes) {
      store(row + j, floored_exp(prior.at(node.z(point(j)), load(&rates_[j])).value));
    }
    const double points_per_z =
        node.population.spread / (shape.step * static_cast<double>(stride_));
    for (int s = 0; s < 2; ++s) {
      const Vec log = log_mass_beyond(prior, flat, node.z(ends[s]), 2 * s - 1);
      beyond_[s][k] = lane(floored_exp(log), 0) * points_per_z;
    }
  }
  return true;
}

template <std::size_t N>
FLAWCAST_INLINE void SharedGrid::integrate_nodes(std::size_t first, const Vec (&ceiling)[2]) {
  const std::size_t size = shape.size, stride = stride_;
  const double* rows = &table_[first * size];
  const Vec* values = values_.data();
  Vec even[N], odd[N];
  for (std::size_t n = 0; n < N; ++n) even[n] = odd[n] = 0.0;
  for (std::size_t j = 0; j < size; j += 2 * stride) {
    for (std::size_t n = 0; n < N; ++n) {
      even[n] = fma(values[j], Vec(rows[n * size + j]), even[n]);
      odd[n] = fma(values[j + stride], Vec(rows[n * size + j + stride]), odd[n]);
    }
  }
  for (std::size_t n = 0, k = first; n < N; ++n, ++k) {
    const GridNodes::Node& node = nodes.nodes[k];
    const Vec mass = masses_[k] = even[n] + odd[n], inverse = 1.0 / mass;
    const Vec below = ceiling[0] * beyond_[0][k] * inverse,
              above = ceiling[1] * beyond_[1][k] * inverse;
    missed_[0] = max(missed_[0], below), missed_[1] = max(missed_[1], above);
    outside = fma(below + above, Vec(node.weight), outside);
    ripple_ = max(ripple_, abs(even[n] - odd[n]) * inverse * node.importance);
    least_mass_ = min(least_mass_, mass);
    coefficients[k] = inverse * (0.5 * node.weight);
  }
}

FLAWCAST_INLINE void SharedGrid::add_density(const GridNodes::Group& group, bool is_first) {
  const std::size_t size = shape.size;
  for (std::size_t j = 0; j < size; j += kMaxLanes) {
    Vec prior[kMaxLanes];
    for (Vec& sum : prior) sum = 0.0;
    for (std::size_t k = group.first; k < group.last; ++k) {
      const Vec coefficient = coefficients[k];
      const double* row = &table_[k * size + j];
      for (std::size_t n = 0; n < kMaxLanes; ++n)
        prior[n] = fma(coefficient, Vec(row[n]), prior[n]);
    }
    Vec* density = &density_[j];
    const Vec* values = &values_[j];
    for (std::size_t n = 0; n < kMaxLanes; ++n) {
      density[n] = is_first ? prior[n] * values[n] : fma(prior[n], values[n], density[n]);
    }
  }
}

FLAWCAST_INLINE void SharedGrid::accumulate() {
  const std::size_t size = shape.size;
  const double centre = rates_[size / 2], *rates = rates_.data();
  const Vec* density = density_.data();
  Vec* sums = &running[kMargin];
  Vec sum = 0.0, first = 0.0, second = 0.0;
  for (std::size_t j = 0; j < size; ++j) {
    const Vec gap = Vec(rates[j]) - centre, moment = density[j] * gap;
    sums[j] = sum += density[j];
    first += moment, second = fma(moment, gap, second);
  }
  std::fill_n(sums + size, kMargin, sum);
  const Vec inverse = 1.0 / sum, shift = first * inverse;
  total = sum, mean = shift + centre, variance = second * inverse - shift * shift;
  good = good & (abs(sum - 1.0) < Vec(1e-5));
  const Vec reach = rates[size - 1] - mean;
  moments_good = density[size - 1] * reach * reach < 3e-8 * variance;
}

Shortfall SharedGrid::integrate(const Lanes& lanes) {
  const bool posteriors = nodes.purpose == Purpose::posteriors;
  const std::size_t size = shape.size;
  missed_[0] = missed_[1] = outside = ripple_ = 0.0, least_mass_ = kInfinity;
  for (std::size_t g = 0; g < nodes.groups.size(); ++g) {
    const GridNodes::Group& group = nodes.groups[g];
    const NormalLikelihood& likelihood =
        likelihoods[g] = {lanes.sums, 0, group.error_sd, wall_sd_, Derivatives::none};
    const Vec slope = likelihood.slope, factor = -0.5 * likelihood.precision;
    const double* rates = rates_.data();
    Vec* values = values_.data();
    for (std::size_t j = 0; j < size; ++j) {
      const Vec gap = rates[j] - slope;
      values[j] = floored_exp(gap * gap * factor);
    }
    const Vec ceiling[2] = {select(slope > Vec(rates[0]), values[0], Vec(1.0)),
                            select(slope < Vec(rates[size - 1]), values[size - 1], Vec(1.0))};
    // No rate of a family in logs is below zero, which bounds the likelihood of a negative slope.
    const Vec bounds[2] = {
        nodes.in_logs() && any(slope < Vec(0.0))
            ? select(slope < Vec(0.0), floored_exp(slope * slope * factor), ceiling[0])
            : ceiling[0],
        ceiling[1]};
    std::size_t k = group.first;
    for (; k + 3 <= group.last; k += 3) integrate_nodes<3>(k, bounds);
    for (; k < group.last; ++k) integrate_nodes<1>(k, bounds);
    if (posteriors) add_density(group, g == 0);
  }
  const Mask usable = least_mass_ > Vec(kLeastMass), fine = ripple_ < Vec(kMostRipple);
  const Mask covers[2] = {missed_[0] < Vec(kMostMissed), missed_[1] < Vec(kMostMissed)};
  good = usable & fine & covers[0] & covers[1];
  if (posteriors) accumulate();
  return {any(usable & !covers[0]), any(usable & !covers[1]),
          any(usable & covers[0] & covers[1] & !fine)};
}

Vec SharedGrid::log_likelihood(std::size_t group, std::size_t node) const {
  const GridNodes::Node& own = nodes.nodes[node];
  return log_unchecked(masses_[node] * (shape.step * own.inverse_spread)) +
         own.population.log_peak + likelihoods[group].log_top;
}

namespace {

// Adds one component's log-likelihood under each node, by the rules for a single node.
Status add_singly(const Readings& readings, Span<const Parameters> given, const GridNodes& nodes,
                  std::size_t component, Span<double> totals) {
  for (std::size_t k = 0; k < totals.size(); ++k) {
    TileResults results;
    const Status status = integrate_tile(readings, given[k].error, nodes.nodes[k].population,
                                         {component, component + 1}, results);
    if (!status.ok()) return status;
    totals[k] += results.loglik[0];
  }
  return {};
}

}  // namespace
}  // namespace thin

Status add_likelihoods_on_grids(const thinning::Readings& readings,
                                Span<const thinning::Parameters> given, thinning::Range components,
                                Span<double> totals, Job& job) {
  using namespace thin;
  const GridNodes nodes({given, {}}, Purpose::integrals);
  SortedBlock block;
  if (const Status status = block.sort(readings, nodes, components); !status.ok()) return status;
  SharedGrid grid(nodes, wall_sd_seen(readings));
  std::vector<Vec> sums(given.size());
  std::vector<std::size_t> left;
  for_each_tile(block, grid, job, [&](Range ranks, bool tabulated, bool last_try) {
    const std::size_t left_before = left.size();
    std::fill(sums.begin(), sums.end(), Vec(0.0));
    for (Lanes lanes; ranks.first < ranks.last; ranks.first += kLanes) {
      block.gather(ranks, lanes);
      const Shortfall shortfall = tabulated ? grid.integrate(lanes) : Shortfall{};
      if (shortfall && !last_try) return left.resize(left_before), shortfall;
      const Mask done = tabulated ? grid.good & lanes.used() : Mask(false);
      for (std::size_t g = 0; tabulated && g < nodes.groups.size(); ++g) {
        for (std::size_t k = nodes.groups[g].first; k < nodes.groups[g].last; ++k) {
          sums[k] += select(done, grid.log_likelihood(g, k), Vec(0.0));
        }
      }
      for (std::size_t l = 0; l < lanes.count && !all(done); ++l) {
        if (lane(select(done, Vec(1.0), Vec(0.0)), l) == 0) left.push_back(lanes.component[l]);
      }
    }
    for (std::size_t k = 0; k < sums.size(); ++k) totals[k] += xsimd::reduce_add(sums[k]);
    return Shortfall{};
  });
  std::sort(left.begin(), left.end());
  for (const std::size_t component : left) {
    const Status status = add_singly(readings, given, nodes, component, totals);
    if (!status.ok() || !job.advance(0)) return status;
  }
  return {};
}

}  // namespace flawcast::FLAWCAST_LEVEL
