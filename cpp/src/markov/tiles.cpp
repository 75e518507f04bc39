#include "markov/tiles.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace flawcast::markov {
namespace {

constexpr double kLeastCorrelation = 1e-8;  // a smaller one changes no answer that matters
constexpr double kSaturated = 9;            // beyond this score a miss is certain or impossible

/// Normal weights at equal steps. The end nodes also take the tails beyond them.
std::vector<double> normal_weights(double lowest, double step, std::size_t count) {
  std::vector<double> weights(count);
  double total = 0;
  const auto last = static_cast<std::int64_t>(count) - 1;
  const auto margin = static_cast<std::int64_t>(6 / step);
  for (std::int64_t j = -margin; j <= last + margin; ++j) {
    const double z = lowest + static_cast<double>(j) * step, density = std::exp(-0.5 * z * z);
    weights[static_cast<std::size_t>(std::clamp<std::int64_t>(j, 0, last))] += density;
    total += density;
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

/// The cubics of a table whose first cell is centred on `start`.
std::vector<double> normal_cubics(const MissTable& table, double start, double cell) {
  const std::size_t phases = std::size_t{1} << table.shift, length = table.length;
  std::vector<double> cubics(phases * 4 * length);
  for (std::size_t i = 0; i < phases * length; ++i) {
    const double t = start + static_cast<double>(i) * cell;
    double* cubic = &cubics[i % phases * 4 * length + i / phases];
    cubic[0] = t > 0;
    if (std::abs(t) > kSaturated) continue;
    const double slope = cell * 0.3989422804014327 * std::exp(-0.5 * t * t);
    cubic[0] = 0.5 * std::erfc(-0.7071067811865476 * t);
    cubic[length] = slope;
    cubic[2 * length] = -slope * cell * t / 2;
    cubic[3 * length] = slope * cell * cell * (t * t - 1) / 6;
  }
  return cubics;
}

}  // namespace

Tiles::Tiles(const Runs& runs, std::vector<std::uint8_t> inspected, std::size_t levels)
    : runs_(runs),
      inspected_(std::move(inspected)),
      ages_(std::min(inspected_.size(), runs.miss.size() / runs.life.size())),
      miss_(ages_ * kTile),
      weights_((levels + 1) * kTile),
      loss_(runs.loss.empty() ? 0 : kTile),
      totals_(levels + 1),
      gone_(inspected_.size() + 1) {
  if (ages_ && runs.miss_correlation >= kLeastCorrelation) make_nodes();
}

// The step resolves a product of twenty misses to about 1e-7. The range reaches further up than
// down, because the cracks that are hardest to see are the ones that fail.
void Tiles::make_nodes() {
  const double rho = runs_.miss_correlation, steepness = std::sqrt(rho / (1 - rho));
  const double lowest = runs_.coarse ? -2.5 : -4.5, range = runs_.coarse ? 7.5 : 12;
  const double widest = std::min(0.75, 0.5 / steepness) * (runs_.coarse ? 2 : 1);
  const auto needed = static_cast<std::size_t>(std::ceil(range / widest));
  slices_ = block_count(needed, kTile);
  width_ = block_count(needed, slices_ * kMaxLanes) * kMaxLanes;
  runs_in_tile_ = kTile / width_;
  const std::size_t nodes = width_ * slices_;
  const double step = range / static_cast<double>(nodes);
  node_weights_ = normal_weights(lowest, step, nodes);

  double cell = steepness * step;
  for (; cell > 1.0 / 32; cell /= 2) ++table_.shift;
  const double start = -kSaturated - 1 - steepness * range;
  table_.cells_per_score = 1 / (std::sqrt(1 - rho) * cell);
  table_.origin = (steepness * lowest - start) / cell;
  table_.last_cell = std::ceil((kSaturated + 1 - start) / cell);
  table_.length = (static_cast<std::size_t>(table_.last_cell) >> table_.shift) + nodes;
  cubics_ = normal_cubics(table_, start, cell);
  table_.cubics = cubics_.data();
  scores_.resize(ages_ * runs_in_tile_);
}

void Tiles::load(std::size_t index) {
  first_ = index / slices_ * runs_in_tile_;
  first_node_ = index % slices_ * width_;
  size_ = std::min(runs_in_tile_, runs_.life.size() - first_);
  for (std::size_t age = 0, failed = 0; age < inspected_.size(); ++age) {
    while (failed < size_ && runs_.life[first_ + failed] <= static_cast<std::int64_t>(age))
      ++failed;
    gone_[age + 1] = static_cast<std::uint32_t>(failed * width_);
    if (width_ == 1 && age < ages_ && inspected_[age]) load_misses(age, failed);
  }
  if (width_ > 1) load_correlated_misses();
  for (std::size_t run = 0; run < size_ && !runs_.loss.empty(); ++run) {
    std::fill_n(loss_.data() + run * width_, width_, runs_.loss[first_ + run]);
  }
}

void Tiles::load_misses(std::size_t age, std::size_t failed) {
  const double* from = &runs_.miss[age * runs_.life.size() + first_];
  double* row = miss_.data() + age * kTile;
  std::fill(row, row + failed, 0.0);
  std::fill(std::copy(from + failed, from + size_, row + failed), row + kTile, 0.0);
}

// A row may keep an earlier tile's values beyond this one's runs, where the weights are zero.
void Tiles::load_correlated_misses() {
  const auto needed = [&](std::size_t age) {
    return inspected_[age] && gone_[age + 1] < size_ * width_;
  };
  std::size_t used = 0;
  for (std::size_t age = 0; age < ages_; ++age) {
    if (!needed(age)) continue;
    const double* from = &runs_.miss[age * runs_.life.size() + first_];
    for (std::size_t run = 0; run < size_; ++run) {
      scores_[used++] = run * width_ < gone_[age + 1] ? 0 : from[run];
    }
  }
  FLAWCAST_DISPATCH(to_normal_scores)({scores_.data(), used});
  const auto at_nodes = FLAWCAST_DISPATCH(misses_at_nodes);
  used = 0;
  for (std::size_t age = 0; age < ages_; ++age) {
    if (!needed(age)) continue;
    at_nodes(table_, {&scores_[used], size_}, first_node_, width_, miss_.data() + age * kTile);
    used += size_;
  }
}

Tile Tiles::weighted(const double* weights) {
  double* row = weights_.data();
  if (width_ == 1) row = std::copy_n(weights + first_, size_, row);
  for (std::size_t run = 0; width_ > 1 && run < size_; ++run) {
    const double weight = weights[first_ + run];
    for (std::size_t j = 0; j < width_; ++j) *row++ = weight * node_weights_[first_node_ + j];
  }
  std::fill(row, weights_.data() + kTile, 0.0);
  return {miss_.data(),   gone_.data(),    runs_.loss.empty() ? nullptr : loss_.data(),
          size_ * width_, weights_.data(), totals_.data()};
}

}  // namespace flawcast::markov
