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

// The least log of a value. It keeps a product of two from being subnormal, which is slow.
constexpr double kFloor = -300;

FLAWCAST_INLINE Vec floored_exp(Vec x) { return coarse_exp_unchecked(max(x, Vec(kFloor))); }

}  // namespace

SharedGrid::SharedGrid(const GridNodes& nodes, double wall_sd)
    : nodes(nodes),
      likelihoods(nodes.groups.size()),
      masses(nodes.nodes.size()),
      coefficients(nodes.nodes.size()),
      wall_sd_(wall_sd) {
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

  // A posterior's grid is finer than an integral needs, so its integrals take every other point.
  const double stride = nodes.purpose == Purpose::posteriors ? 2 : 1;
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
    const double points_per_z = node.population.spread / (shape.step * stride);
    for (int s = 0; s < 2; ++s) {
      const Vec log = log_mass_beyond(prior, flat, node.z(ends[s]), 2 * s - 1);
      beyond_[s][k] = lane(floored_exp(log), 0) * points_per_z;
    }
  }
  return true;
}

// Worst cases over a group's nodes, each over the node's integral.
struct SharedGrid::Checks {
  Vec beyond[2] = {0.0, 0.0}, mean_beyond[2] = {0.0, 0.0}, ripple = 0.0, inverse = 0.0;
};

template <std::size_t N, std::size_t kStride>
FLAWCAST_INLINE void SharedGrid::integrate_nodes(std::size_t first, Checks& checks) {
  const double* rows[N];
  Vec even[N], odd[N];
  for (std::size_t n = 0; n < N; ++n) {
    rows[n] = &table_[(first + n) * shape.size], even[n] = odd[n] = 0.0;
  }
  for (const Vec *value = values_.data(), *end = value + shape.size; value < end;
       value += kMaxLanes) {
    for (std::size_t j = 0; j < kMaxLanes; j += 2 * kStride) {
      for (std::size_t n = 0; n < N; ++n) {
        even[n] = fma(value[j], Vec(rows[n][j]), even[n]);
        odd[n] = fma(value[j + kStride], Vec(rows[n][j + kStride]), odd[n]);
      }
    }
    for (const double*& row : rows) row += kMaxLanes;
  }
  // One division serves all the nodes.
  Vec mass[N], before[N], product = 1.0;
  for (std::size_t n = 0; n < N; ++n) {
    masses[first + n] = mass[n] = max(even[n] + odd[n], Vec(0.5 * kLeastMass));
    before[n] = product, product *= mass[n];
  }
  Vec rest = 1.0 / product;
  for (std::size_t n = N; n-- > 0; rest *= mass[n]) {
    const std::size_t k = first + n;
    const Vec inverse = rest * before[n];
    checks.inverse = max(checks.inverse, inverse);
    checks.ripple = max(checks.ripple, abs(even[n] - odd[n]) * inverse * nodes.nodes[k].importance);
    const Vec coefficient = coefficients[k] = inverse * (0.5 * nodes.nodes[k].weight);
    for (int s = 0; s < 2; ++s) {
      checks.beyond[s] = max(checks.beyond[s], inverse * beyond_[s][k]);
      checks.mean_beyond[s] = fma(coefficient, Vec(beyond_[s][k]), checks.mean_beyond[s]);
    }
  }
}

template <std::size_t kStride>
FLAWCAST_INLINE SharedGrid::Checks SharedGrid::integrate_group(const GridNodes::Group& group) {
  Checks checks;
  std::size_t k = group.first;
  for (; k + 4 <= group.last && group.last - k != 6 && group.last - k != 9; k += 4)
    integrate_nodes<4, kStride>(k, checks);
  for (; k + 3 <= group.last; k += 3) integrate_nodes<3, kStride>(k, checks);
  for (; k < group.last; ++k) integrate_nodes<1, kStride>(k, checks);
  return checks;
}

// Returns the most that the likelihood reaches beyond each end.
FLAWCAST_INLINE std::array<Vec, 2> SharedGrid::fill_values(const NormalLikelihood& likelihood) {
  const std::size_t size = shape.size;
  const Vec slope = likelihood.slope, factor = -0.5 * likelihood.precision;
  const double* rates = rates_.data();
  Vec* values = values_.data();
  // Two short loops let the processor overlap more points than one long one would.
  for (std::size_t j = 0; j < size; ++j) {
    const Vec gap = rates[j] - slope;
    values[j] = max(gap * gap * factor, Vec(kFloor));
  }
  for (std::size_t j = 0; j < size; ++j) values[j] = coarse_exp_unchecked(values[j]);
  // No rate of a family in logs is below zero.
  const Vec least = nodes.in_logs() ? min(slope, Vec(0.0)) : Vec(0.0);
  return {select(slope > Vec(rates[0]), values[0], floored_exp(least * least * factor)),
          select(slope < Vec(rates[size - 1]), values[size - 1], Vec(1.0))};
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
  Vec sum = 0.0, even = 0.0, first = 0.0, second = 0.0;
  for (std::size_t j = 0; j < size; j += 2) {  // every other point is enough for the moments
    const Vec gap = Vec(rates[j]) - centre, moment = density[j] * gap;
    sums[j] = sum + density[j];
    sums[j + 1] = sum += density[j] + density[j + 1];
    even += density[j], first += moment, second = fma(moment, gap, second);
  }
  std::fill_n(sums + size, kMargin, sum);
  const Vec inverse = 1.0 / even, shift = first * inverse;
  total = sum, mean = shift + centre, variance = second * inverse - shift * shift;
  good = good & (abs(sum - 1.0) < Vec(1e-5));
  const Vec reach = rates[size - 1] - mean;
  moments_good = density[size - 1] * reach * reach < 3e-8 * variance;
}

Shortfall SharedGrid::integrate(const Lanes& lanes) {
  const bool posteriors = nodes.purpose == Purpose::posteriors;
  Mask usable(true), fine(true), covers[2] = {Mask(true), Mask(true)};
  outside = 0.0;
  for (std::size_t g = 0; g < nodes.groups.size(); ++g) {
    const GridNodes::Group& group = nodes.groups[g];
    likelihoods[g] = {lanes.sums, 0, group.error_sd, wall_sd_, Derivatives::none};
    const std::array<Vec, 2> ceiling = fill_values(likelihoods[g]);
    const Checks checks = posteriors ? integrate_group<2>(group) : integrate_group<1>(group);
    usable = usable & (checks.inverse < Vec(1 / kLeastMass));
    fine = fine & (checks.ripple < Vec(kMostRipple));
    for (int s = 0; s < 2; ++s) {
      covers[s] = covers[s] & (ceiling[s] * checks.beyond[s] < Vec(kMostMissed));
      outside = fma(ceiling[s] + ceiling[s], checks.mean_beyond[s], outside);
    }
    if (posteriors) add_density(group, g == 0);
  }
  good = usable & fine & covers[0] & covers[1];
  if (posteriors) accumulate();
  return {any(usable & !covers[0]), any(usable & !covers[1]),
          any(usable & covers[0] & covers[1] & !fine)};
}

namespace {

// Sums each node's log-likelihood over the vectors of a tile. Integrals are multiplied together
// before their log is taken.
class LogSums {
 public:
  explicit LogSums(const SharedGrid& grid)
      : grid_(grid),
        logs_(grid.masses.size()),
        products_(grid.masses.size()),
        tops_(grid.likelihoods.size()) {}

  void clear() {
    std::fill(logs_.begin(), logs_.end(), Vec(0.0)),
        std::fill(tops_.begin(), tops_.end(), Vec(0.0));
    std::fill(products_.begin(), products_.end(), Vec(1.0));
    count_ = 0.0, factors_ = 0;
  }

  FLAWCAST_INLINE void add(Mask lanes) {
    count_ += select(lanes, Vec(1.0), Vec(0.0));
    for (std::size_t g = 0; g < tops_.size(); ++g)
      tops_[g] += select(lanes, grid_.likelihoods[g].log_top, Vec(0.0));
    for (std::size_t k = 0; k < products_.size(); ++k)
      products_[k] *= select(lanes, grid_.masses[k], Vec(1.0));
    if (++factors_ == kMostFactors) take_logs();
  }

  void add_to(Span<double> totals) {
    take_logs();
    const double count = xsimd::reduce_add(count_);
    for (std::size_t g = 0; g < tops_.size() && count > 0; ++g) {
      for (std::size_t k = grid_.nodes.groups[g].first; k < grid_.nodes.groups[g].last; ++k) {
        const GridNodes::Node& node = grid_.nodes.nodes[k];
        const Vec constant =
            log_unchecked(grid_.shape.step * node.inverse_spread) + node.population.log_peak;
        totals[k] += xsimd::reduce_add(fma(count_, constant, logs_[k] + tops_[g]));
      }
    }
  }

 private:
  static constexpr int kMostFactors = 5;  // of at least kLeastMass

  void take_logs() {
    for (std::size_t k = 0; k < logs_.size(); ++k)
      logs_[k] += log_unchecked(products_[k]), products_[k] = 1.0;
    factors_ = 0;
  }

  const SharedGrid& grid_;
  std::vector<Vec> logs_, products_, tops_;
  Vec count_;
  int factors_ = 0;
};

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
  LogSums sums(grid);
  std::vector<std::size_t> left;
  for_each_tile(block, grid, job, [&](Range ranks, bool tabulated, bool last_try) {
    const std::size_t left_before = left.size();
    sums.clear();
    for (Lanes lanes; ranks.first < ranks.last; ranks.first += kLanes) {
      block.gather(ranks, lanes);
      const Shortfall shortfall = tabulated ? grid.integrate(lanes) : Shortfall{};
      if (shortfall && !last_try) return left.resize(left_before), shortfall;
      const Mask done = tabulated ? grid.good & lanes.used() : Mask(false);
      if (tabulated) sums.add(done);
      for (std::size_t l = 0; l < lanes.count && !all(done); ++l) {
        if (lane(select(done, Vec(1.0), Vec(0.0)), l) == 0) left.push_back(lanes.component[l]);
      }
    }
    sums.add_to(totals);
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
