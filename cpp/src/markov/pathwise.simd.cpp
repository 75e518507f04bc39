#include "base/simd.hpp"
#include "markov/kernels.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

constexpr std::size_t kGroup = 4 * kLanes;
static_assert(markov::kTile % kGroup == 0);

FLAWCAST_INLINE double sum_between(const double* values, std::size_t first, std::size_t last) {
  Vec wide(0.0);
  for (; first + kLanes <= last; first += kLanes) wide += load(values + first);
  double sum = xsimd::reduce_add(wide);
  for (; first < last; ++first) sum += values[first];
  return sum;
}

FLAWCAST_INLINE double dot_between(const double* a, const double* b, std::size_t first,
                                   std::size_t last) {
  Vec wide(0.0);
  for (; first + kLanes <= last; first += kLanes) wide += load(a + first) * load(b + first);
  double sum = xsimd::reduce_add(wide);
  for (; first < last; ++first) sum += a[first] * b[first];
  return sum;
}

/// Stores `weights x miss` over the groups that cover a range, and returns their sum.
FLAWCAST_INLINE double weigh(const double* weights, const double* miss, std::size_t first,
                             std::size_t last, double* products) {
  Vec sums[4] = {Vec(0.0), Vec(0.0), Vec(0.0), Vec(0.0)};
  for (std::size_t group = first / kGroup * kGroup; group < last; group += kGroup) {
    for (std::size_t k = 0; k < 4; ++k) {
      const std::size_t i = group + k * kLanes;
      const Vec product = load(weights + i) * load(miss + i);
      sums[k] += product;
      store(products + i, product);
    }
  }
  return xsimd::reduce_add((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

}  // namespace

bool are_probabilities(Span<const double> values) {
  Mask good(true);
  for (std::size_t i = 0; i < values.size(); i += kLanes) {
    const Vec some = load(&values[i], values.size() - i, 0);
    good = good & (some >= Vec(0.0)) & (some <= Vec(1.0));
  }
  return xsimd::all(good);
}

void visit_tile(const markov::Tile& tile, Span<markov::Visit> visits) {
  tile.totals[0] = sum_between(tile.weights, 0, tile.count);
  for (std::size_t i = 0; i < visits.size();) {
    markov::Visit& visit = visits[i];
    double* weights = tile.weights + visit.level * markov::kTile;
    const std::size_t before = tile.gone[visit.previous_age + 1], gone = tile.gone[visit.age + 1];
    if (tile.loss && gone > before) visit.lost += dot_between(weights, tile.loss, before, gone);
    if (gone == tile.count) {
      visit.failed += tile.totals[visit.level];
      i = visit.after;
      continue;
    }
    if (gone > before) visit.failed += sum_between(weights, before, gone);
    ++i;
    if (!visit.inspected) continue;
    const double* miss = tile.miss + static_cast<std::size_t>(visit.age) * markov::kTile;
    visit.missed += tile.totals[visit.level + 1] =
        weigh(weights, miss, gone, tile.count, weights + markov::kTile);
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
