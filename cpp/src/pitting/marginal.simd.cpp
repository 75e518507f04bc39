#include "pitting/marginal.hpp"

#include "pitting/lanes.hpp"

namespace flawcast::FLAWCAST_LEVEL {

double pit_weight_below(const pitting::Marginal& marginal, double x) {
  Vec sum(0.0);
  for (std::size_t i = 0; i < marginal.value.size(); i += kLanes) {
    const auto at = [&](const pitting::Doubles& row) { return load(&row[i], row.size() - i, 0.0); };
    const Vec u =
        xsimd::clip((x - at(marginal.value)) * at(marginal.inverse_width), Vec(-1.0), Vec(1.0));
    // The integral of the kernel (3465/4096) (3 - 26 u^2 + 39 u^4) (1 - u^2)^3.
    const Vec s = u * u, high = -198.0 / 7 + s * (143.0 / 9 + s * (-39.0 / 11));
    const Vec odd = 3.0 + s * (-35.0 / 3 + s * (126.0 / 5 + s * high));
    sum = xsimd::fma(at(marginal.weight), 0.5 + (3465.0 / 4096) * u * odd, sum);
  }
  return xsimd::reduce_add(sum);
}

}  // namespace flawcast::FLAWCAST_LEVEL
