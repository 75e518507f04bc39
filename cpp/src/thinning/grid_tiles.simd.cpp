// Which components share a grid, and what that grid is. These are estimates: the integrals on the
// grid check themselves.
#include <algorithm>

#include "thinning/extent.hpp"
#include "thinning/grid.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {
namespace {

// The stencil's error falls as about this power of the step, so a feature with less weight needs
// fewer points.
constexpr double kStencilOrder = 11;
// An entry of the order is 4 bits of width, 12 of place and 16 of slot.
constexpr std::uint32_t kSlotMask = 0xffff;
static_assert(kGridBlock <= kSlotMask);

double points_per_sd(Purpose purpose) { return purpose == Purpose::posteriors ? 3.2 : 1.5; }

// A stable radix sort on the upper 16 bits.
void sort_by_key(std::vector<std::uint32_t>& entries) {
  std::uint32_t starts[2][257] = {};
  for (const std::uint32_t entry : entries) {
    ++starts[0][(entry >> 16 & 255) + 1], ++starts[1][(entry >> 24) + 1];
  }
  for (std::size_t b = 1; b < 256; ++b) {
    starts[0][b] += starts[0][b - 1], starts[1][b] += starts[1][b - 1];
  }
  std::vector<std::uint32_t> spare(entries.size());
  for (const std::uint32_t entry : entries) spare[starts[0][entry >> 16 & 255]++] = entry;
  for (const std::uint32_t entry : spare) entries[starts[1][entry >> 24]++] = entry;
}

FLAWCAST_INLINE Vec clamped(Vec x, double low, double high) {
  return select(x > Vec(low), min(x, Vec(high)), Vec(low));  // NaN becomes `low`
}

}  // namespace

GridNodes::GridNodes(const Population& population, Purpose purpose)
    : purpose(purpose), error(population.nodes[0].error) {
  nodes.reserve(population.nodes.size());
  const double main_curvature = std::pow(population.nodes[0].spread, -2);
  for (std::size_t k = 0; k < population.nodes.size(); ++k) {
    const Parameters& given = population.nodes[k];
    const bool weighted = purpose == Purpose::posteriors;
    const double weight = weighted ? population.weights[k] : 1;
    const double importance =
        weighted && weight < population.weights[0] ? weight / population.weights[0] : 1;
    const double ratio = error.scale / given.error.scale, inverse = 1 / given.spread;
    nodes.push_back(
        {{given.family, given.location, given.spread}, inverse, weight, importance, ratio * ratio});
    if (groups.empty() || groups.back().error_sd != given.error.scale) {
      groups.push_back({given.error.scale, k, k});
    }
    ++groups.back().last;
    const double need = weighted ? std::pow(importance, 2 / kStencilOrder) : 1;
    extra_curvature = std::max(extra_curvature, need * inverse * inverse - main_curvature);
    extra_sharpness = std::max(extra_sharpness, need * ratio * ratio);
  }
}

void SortedBlock::locate(const GridNodes& nodes, double wall_sd, std::size_t count, Tile& tile,
                         std::uint32_t* keys) {
  const Standardised& main = nodes.main();
  const Prior prior(main);
  const std::size_t vectors = block_count(count, kLanes);
  NormalLikelihood likelihood[kTile / kLanes];
  Peak peaks[kTile / kLanes];
  for (std::size_t v = 0; v < vectors; ++v) {
    likelihood[v] = {tile.sums, v * kLanes, nodes.error.scale, wall_sd, Derivatives::none};
  }
  find_peaks(prior, likelihood, vectors, peaks);
  double key[kTile];
  for (std::size_t v = 0, slot = 0; v < vectors; ++v, slot += kLanes) {
    const Vec z = clamped(peaks[v].z, -1e100, 1e100), width = clamped(peaks[v].width(), 1e-100, 2);
    store(tile.slope + slot, likelihood[v].slope),
        store(tile.precision + slot, likelihood[v].precision);
    store(tile.peak + slot, fma(z, Vec(main.spread), Vec(main.location)));
    store(tile.width + slot, width * main.spread);
    // Widths go in half octaves, and the places within them up and down by turns.
    const Vec rung = xsimd::floor(clamped(fma(log_unchecked(width), Vec(-2.885), Vec(0.5)), 0, 15));
    const Vec place = clamped(fma(z, Vec(256.0), Vec(2048.0)), 0, 4095);
    const Mask odd = xsimd::floor(0.5 * rung) != 0.5 * rung;
    store(key + slot, fma(rung, Vec(4096.0), select(odd, 4095.0 - place, place)));
  }
  for (std::size_t i = 0; i < count; ++i)
    keys[i] |= static_cast<std::uint32_t>(static_cast<std::int32_t>(key[i])) << 16;
}

Status SortedBlock::sort(const Readings& readings, const GridNodes& nodes, Range components) {
  const std::size_t count = components.last - components.first;
  first_ = components.first;
  tiles_.reset(new Tile[block_count(count, kTile)]);
  order_.resize(count);
  for (std::size_t i = 0; i < count; ++i) order_[i] = static_cast<std::uint32_t>(i);
  for (std::size_t first = 0; first < count; first += kTile) {
    Tile& tile = tiles_[first / kTile];
    const std::size_t size = std::min(kTile, count - first);
    const Status status = tile.sums.fill(readings, nodes.error, first_ + first, size);
    if (!status.ok()) return status;
    locate(nodes, wall_sd_seen(readings), size, tile, &order_[first]);
  }
  sort_by_key(order_);

  for (std::vector<double>* by_rank : {&low_, &high_, &width_}) by_rank->resize(count + kLanes);
  for (std::size_t rank = 0; rank < count + kLanes; ++rank) {
    const std::size_t slot = order_[std::min(rank, count - 1)] & kSlotMask;
    const double peak = tiles_[slot / kTile].peak[slot % kTile];
    const double width = width_[rank] = tiles_[slot / kTile].width[slot % kTile];
    low_[rank] = peak - 7 * width, high_[rank] = peak + 6 * width;
  }
  return {};
}

std::size_t SortedBlock::tile_end(std::size_t first) const {
  constexpr std::size_t kMost = 256;
  constexpr double kGrowth = 1.2;  // in the number of points, beyond what the first vector needs
  Vec low = kInfinity, high = -kInfinity, width = kInfinity;
  double allowed = kInfinity;
  std::size_t last = first;
  for (; last < size() && last - first < kMost; last += kLanes) {
    low = min(low, load(&low_[last])), high = max(high, load(&high_[last]));
    width = min(width, load(&width_[last]));
    const double points =
        (xsimd::reduce_max(high) - xsimd::reduce_min(low)) / xsimd::reduce_min(width);
    if (points > allowed) break;
    if (last == first) allowed = kGrowth * points;
  }
  last = std::min(last, size());
  while (last < size() && order_[last] >> 16 == order_[last - 1] >> 16) ++last;
  return last;
}

SortedBlock::Member SortedBlock::member(std::size_t rank) const {
  const std::size_t slot = order_[rank] & kSlotMask, i = slot % kTile;
  const Tile& tile = tiles_[slot / kTile];
  Member one{{}, tile.peak[i], tile.width[i]};
  one.likelihood.slope = tile.slope[i], one.likelihood.precision = tile.precision[i];
  return one;
}

// The nearest of a series of points beyond which every node leaves a negligible mass.
double SortedBlock::edge(const GridNodes& nodes, const Member& member, double side) {
  constexpr double kFall = 19.5, kNearest = 5.6, kSpacing = 0.06;
  // Above, the rate's square must be negligible too.
  const double tilt = side > 0 && nodes.in_logs() && nodes.purpose == Purpose::posteriors ? 2 : 0;
  const Vec peak_rate = nodes.rate(member.peak);
  for (double first = 0; first < 80; first += kLanes) {
    const Vec reach = kNearest * member.width * exp_unchecked((lane_numbers() + first) * kSpacing);
    Vec excess = kLogZero;
    for (const GridNodes::Node& node : nodes.nodes) {
      const Prior prior(node.population);
      NormalLikelihood likelihood = member.likelihood;
      likelihood.precision *= node.sharpness;
      const Vec whole = prior.at(node.z(member.peak), peak_rate).value + likelihood.log(peak_rate) +
                        log_unchecked(2.5 * std::min(member.width * node.inverse_spread, 1.0));
      const Vec z = node.z(fma(reach, Vec(side), Vec(member.peak)));
      excess = max(excess, log_mass_beyond(prior, likelihood, z, side) - whole);
    }
    const Mask enough = fma(reach, Vec(tilt), excess) < Vec(-kFall);
    if (any(enough))
      return member.peak + side * xsimd::reduce_min(select(enough, reach, Vec(kInfinity)));
  }
  return side * kInfinity;
}

// A posterior is sharpest above its peak, where it also has less weight.
double SortedBlock::step(const GridNodes& nodes, const Member& member) {
  const Prior prior(nodes.main());
  NormalLikelihood likelihood = member.likelihood;
  likelihood.precision *= nodes.extra_sharpness;
  const GridNodes::Node& main = nodes.nodes[0];
  const Vec top = integrand(prior, likelihood, main.z(member.peak)).log.value;
  Vec most = nodes.in_logs() ? 8.0 : 0.0;  // the rate itself must vary smoothly
  for (double first = 0; first < kMaxLanes; first += kLanes) {
    const Vec x = fma(lane_numbers() + first, Vec(0.6 * member.width), Vec(member.peak));
    const Curve log = integrand(prior, likelihood, main.z(x)).log;
    const Vec curvature =
        nodes.extra_curvature - log.d2 * (main.inverse_spread * main.inverse_spread);
    most = max(most, curvature * coarse_exp(min(log.value - top, Vec(0.0)) * (2 / kStencilOrder)));
  }
  return 1 / (points_per_sd(nodes.purpose) * std::sqrt(xsimd::reduce_max(most)));
}

GridShape SortedBlock::shape_for(const GridNodes& nodes, Range ranks) const {
  std::size_t lowest = ranks.first, highest = ranks.first, sharpest = ranks.first;
  double low = low_[lowest], high = high_[highest], width = width_[sharpest];
  for (std::size_t rank = ranks.first; rank < ranks.last; ++rank) {
    if (low_[rank] < low) low = low_[lowest = rank];
    if (high_[rank] > high) high = high_[highest = rank];
    if (width_[rank] < width) width = width_[sharpest = rank];
  }
  low = edge(nodes, member(lowest), -1), high = edge(nodes, member(highest), 1);
  const double points = (high - low) / step(nodes, member(sharpest)) + 1;
  if (!(points > 1 && points < 1e6)) return {0, 0, 0};
  // The points that fill the last vector go half to the ends and half to a finer step.
  const std::size_t size = kMaxLanes * block_count(static_cast<std::size_t>(points) + 1, kMaxLanes);
  const double spare = 0.25 * (static_cast<double>(size) / points - 1) * (high - low);
  return {low - spare, (high - low + 2 * spare) / static_cast<double>(size - 1), size};
}

void SortedBlock::gather(Range ranks, Lanes& lanes) const {
  lanes.count = std::min(kLanes, ranks.last - ranks.first);
  LineSums& to = lanes.sums;
  for (std::size_t l = 0; l < kLanes; ++l) {
    const std::size_t slot = order_[std::min(ranks.first + l, ranks.last - 1)] & kSlotMask;
    const LineSums& from = tiles_[slot / kTile].sums;
    const std::size_t i = slot % kTile;
    lanes.component[l] = first_ + slot;
    to.n[l] = from.n[i], to.rough[l] = from.rough[i], to.t[l] = from.t[i], to.tt[l] = from.tt[i];
    to.e[l] = from.e[i], to.te[l] = from.te[i], to.ee[l] = from.ee[i];
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
