#include "pitting/marginal.hpp"

#include "pitting/lanes.hpp"

namespace flawcast::FLAWCAST_LEVEL {

double pit_weight_below(const pitting::Marginal& marginal, double x) {
  Vec sum(0.0);
  for (std::size_t i = 0; i < marginal.value.size(); i += kLanes) {
    const auto at = [&](const pitting::Doubles& row) { return load(&row[i], row.size() - i, 0.0); };
    const Vec u =
        xsimd::clip((x - at(marginal.value)) * at(marginal.inverse_width), Vec(-1.0), Vec(1.0));
    // The integral of the kernel (315/512) (3 - 11 u^2) (1 - u^2)^3.
    const Vec s = u * u;
    const Vec odd = 3.0 + s * (-20.0 / 3 + s * (42.0 / 5 + s * (-36.0 / 7 + s * (11.0 / 9))));
    sum = xsimd::fma(at(marginal.weight), 0.5 + (315.0 / 512) * u * odd, sum);
  }
  return xsimd::reduce_add(sum);
}

}  // namespace flawcast::FLAWCAST_LEVEL
