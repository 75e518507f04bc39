#include "markov/kernels.hpp"
#include "pod/pod_lanes.hpp"

namespace flawcast::FLAWCAST_LEVEL {

// Abramowitz and Stegun's 26.2.23, which one step of Halley's method takes to nine digits.
void to_normal_scores(Span<double> values) {
  for (std::size_t i = 0; i < values.size(); i += kLanes) {
    const Vec given = load(&values[i], values.size() - i, 0.5);
    const Vec tail = xsimd::min(given, 1.0 - given), p = xsimd::max(tail, Vec(1e-30));
    const Vec t = xsimd::sqrt(-2.0 * log_unchecked(p));
    Vec z = (2.515517 + t * (0.802853 + t * 0.010328)) /
                (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))) -
            t;
    const Vec newton = (probit_link(z) - p) * 2.5066282746310002 * exp_unchecked(0.5 * z * z);
    z = xsimd::select(tail > Vec(0.0), z - newton / (1.0 + 0.5 * z * newton), Vec(-1000.0));
    store(&values[i], xsimd::select(given > Vec(0.5), -z, z), values.size() - i);
  }
}

void misses_at_nodes(const markov::MissTable& table, Span<const double> scores, std::size_t first,
                     std::size_t count, double* misses) {
  const std::size_t length = table.length, mask = (std::size_t{1} << table.shift) - 1;
  for (const double score : scores) {
    double place = table.origin + score * table.cells_per_score;
    place = place < 0 ? 0 : place > table.last_cell ? table.last_cell : place;
    const auto nearest = static_cast<std::int64_t>(place + 0.5);
    const Vec offset(place - static_cast<double>(nearest));
    const auto cell = static_cast<std::size_t>(nearest);
    const double* cubic = table.cubics + (cell & mask) * 4 * length + (cell >> table.shift) + first;
    for (std::size_t j = 0; j < count; j += kLanes, misses += kLanes) {
      Vec value = xsimd::fma(load(cubic + 3 * length + j), offset, load(cubic + 2 * length + j));
      value = xsimd::fma(value, offset, load(cubic + length + j));
      store(misses, xsimd::fma(value, offset, load(cubic + j)));
    }
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
