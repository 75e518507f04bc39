#include "thinning/condense.hpp"

#include "thinning/normal_error.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

// Which step of the eight octaves about 1 holds x. A double's bits are nearly its log.
FLAWCAST_INLINE Bits place(Vec x, int bits_an_octave) {
  const Vec inside = xsimd::select(x > Vec(0x1p-4), xsimd::min(x, Vec(15.99)), Vec(0x1p-4));
  const Bits above = xsimd::bitwise_cast<std::uint64_t>(inside) - Bits(0x3fb0000000000000ULL);
  return above >> (52 - bits_an_octave);
}

}  // namespace

Status add_to_cells(const thinning::Readings& readings, const thinning::Error& error,
                    const thinning::Grid& grid, thinning::Range components, thinning::Cell* cells) {
  using namespace thin;
  static_assert(Grid::kSlopes == 8 << 4 && Grid::kVariances == 8 << 3);
  for (std::size_t first = components.first; first < components.last; first += kTile) {
    const std::size_t count = std::min(kTile, components.last - first);
    LineSums sums;
    if (const Status status = sums.fill(readings, error, first, count); !status.ok()) return status;
    double slope[kTile], variance[kTile];
    std::uint64_t index[kTile];
    for (std::size_t i = 0; i < count; i += kLanes) {
      const NormalLikelihood line(sums, i, error.scale, wall_sd_seen(readings), Derivatives::none);
      const Vec inverse = 1.0 / line.precision;
      store(slope + i, line.slope), store(variance + i, inverse);
      const Bits row = place((line.slope + grid.shift) * (1 / (grid.slope + grid.shift)), 4);
      ((row << 6) + place(inverse * (1 / grid.variance), 3)).store_unaligned(index + i);
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (!(variance[i] < 1e4 * grid.variance)) continue;  // it says next to nothing
      Cell& cell = cells[index[i]];
      cell.count += 1, cell.slope += slope[i];
      cell.square += slope[i] * slope[i], cell.variance += variance[i];
    }
  }
  return {};
}

}  // namespace flawcast::FLAWCAST_LEVEL
