#include "pitting/quadrature.hpp"

#include <algorithm>
#include <cmath>

#include "pitting/failure.hpp"
#include "pitting/importance.hpp"
#include "pitting/variates.hpp"

namespace flawcast::pitting {
namespace {

void weigh_by_evidence(std::vector<Quadrature>& families) {
  double top = -kInfinity, total = 0;
  for (const Quadrature& each : families) top = std::max(top, each.log_evidence);
  for (Quadrature& each : families) total += each.share = std::exp(each.log_evidence - top);
  for (Quadrature& each : families) each.share /= total;
}

}  // namespace

Status integrate(const Inspection& inspection, const Prior& prior, Family family,
                 std::uint64_t seed, std::vector<Quadrature>& out, const Control& control) {
  return guarded([&] {
    require(family >= Family::weibull && family <= Family::average, "unknown depth family");
    const Model model(inspection);
    check_prior(prior, model);
    const bool all = family == Family::average;
    out.clear();
    if (all || family == Family::weibull) {
      prepare(control, [&](Job& job) { out.push_back(weibull_lattice(model, prior, job)); });
    }
    for (const Family other : {Family::lognormal, Family::two_weibull}) {
      if (all || family == other) {
        out.push_back(importance_quadrature(model, prior, other, seed, control));
      }
    }
    if (!all) return;
    // Evidence is sensitive to the prior, so the Weibull's is taken over ranges like the others'.
    out[0].log_evidence = log_evidence(model, prior, Family::weibull, seed, control);
    weigh_by_evidence(out);
  });
}

void typical_draws(const Weighted& posterior, Span<double> parameters, Span<double> lambda) {
  const Populations& all = posterior.populations;
  const std::size_t count = parameter_count(all.family), draws = parameters.size() / count;
  const GammaVariate scaled_lambda(posterior.count_shape);
  Random random(0, 0);
  double reached = posterior.weight[0];
  for (std::size_t j = 0, i = 0; j < draws; ++j) {
    const double wanted = (static_cast<double>(j) + 0.5) / static_cast<double>(draws);
    while (reached < wanted && i + 1 < all.size) reached += posterior.weight[++i];
    for (std::size_t k = 0; k < count; ++k) parameters[k * draws + j] = all.parameters[k][i];
    if (lambda.empty()) continue;
    lambda[j] = scaled_lambda(random) / posterior.count_shape * posterior.mean_count[i];
  }
}

}  // namespace flawcast::pitting
