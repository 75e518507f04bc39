#include <algorithm>

#include "pitting/failure.hpp"
#include "pitting/quadrature.hpp"
#include "pitting/tails.hpp"

namespace flawcast::pitting {

Status assess(const Inspection& inspection, const Prior& prior, Family family, std::uint64_t seed,
              Span<const double> probabilities, Assessment& out, const Control& control) {
  return guarded([&] {
    for (const Span<double> depths : {out.deepest_inspected, out.deepest_like}) {
      require(depths.empty() || depths.size() == probabilities.size(),
              "a buffer of depths must be empty, or as long as the probabilities");
    }
    std::vector<Quadrature> quadratures;
    require(integrate(inspection, prior, family, seed, quadratures, control));
    std::vector<Weighted> families;
    std::fill(std::begin(out.weights), std::end(out.weights), 0.0);
    out.error = 0;
    out.effective_size = kInfinity;
    for (const Quadrature& each : quadratures) {
      families.push_back(each.view());
      out.weights[static_cast<int>(each.family)] = each.share;
      if (each.share < kPlausibleShare) continue;
      out.error = std::max(out.error, each.error);
      out.effective_size = std::min(out.effective_size, each.effective_size);
    }
    const Model model(inspection);
    const Control quiet = without_progress(control);
    const auto fill = [&](Quantity quantity, Span<double> depths) {
      if (depths.empty()) return;
      distribution_of(quantity, model, families, quiet).quantiles(probabilities, false, &depths[0]);
    };
    fill(Quantity::deepest_inspected, out.deepest_inspected);
    fill(Quantity::deepest_like, out.deepest_like);
    out.leak_inspected = leak_of(true, 1, model, families, quiet);
    out.leak_like = leak_of(false, 1, model, families, quiet);
  });
}

}  // namespace flawcast::pitting
