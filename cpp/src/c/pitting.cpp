#include "flawcast/pitting.hpp"

#include <algorithm>

#include "c/call.hpp"

namespace flawcast::c {
namespace {

static_assert(same(FLAWCAST_DEPTH_WEIBULL, pitting::Family::weibull) &&
              same(FLAWCAST_DEPTH_LOGNORMAL, pitting::Family::lognormal) &&
              same(FLAWCAST_DEPTH_TWO_WEIBULL, pitting::Family::two_weibull) &&
              same(FLAWCAST_DEPTH_AVERAGE, pitting::Family::average));

constexpr Status kInaccuratePosterior{Code::numerical,
                                      "the quadrature missed its tolerance in the log posterior"};

pitting::Inspection inspection_of(const flawcast_pits& given, Buffers& buffers) {
  return {
      buffers(given.readings, {given.count}),
      {},
      {static_cast<pod::Kind>(given.pod_kind), buffers(given.pod_parameters, {given.pod_count})},
      given.error,
      given.resolution,
      given.report_threshold,
      given.coverage,
      given.intercept,
      given.slope};
}

pitting::Prior prior_of(const flawcast_pit_prior& given) {
  return {given.gamma_shape, given.gamma_rate, given.beta_r,       given.beta_t,     given.beta_low,
          given.beta_high,   given.beta_floor, given.lambda_shape, given.lambda_rate};
}

flawcast_leak leak_of(const pitting::Leak& leak) { return {leak.probability, leak.low, leak.high}; }

}  // namespace
}  // namespace flawcast::c

using namespace flawcast;
using namespace flawcast::c;

int flawcast_sample_pits(const flawcast_pits* pits, const flawcast_pit_prior* prior,
                         const flawcast_sampling* sampling, double* gammas, double* betas,
                         double* lambdas, const flawcast_control* control, flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!pits || !prior || !sampling) return kNull;
    const pitting::Inspection inspection = inspection_of(*pits, buffers);
    const auto table = [&](double* data) {
      return buffers(data, {sampling->chains, sampling->draws});
    };
    const pitting::Draws draws{table(gammas), table(betas), table(lambdas), {}, {}};
    if (!buffers.status.ok()) return buffers.status;
    const pitting::Sampling settings{pitting::Method::collapsed, sampling->chains, sampling->draws,
                                     sampling->warmup, sampling->seed};
    pitting::Report report;
    const Status status =
        pitting::sample(inspection, prior_of(*prior), settings, draws, report, control_of(control));
    if (!status.ok() || report.error <= pitting::kTolerance) return status;
    return kInaccuratePosterior;
  });
}

int flawcast_assess_pits(const flawcast_pits* pits, const flawcast_pit_prior* prior, int family,
                         uint64_t seed, const flawcast_deepest* deepest,
                         flawcast_pit_assessment* assessment, const flawcast_control* control,
                         flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!pits || !deepest || !assessment) return kNull;
    const pitting::Inspection inspection = inspection_of(*pits, buffers);
    const auto levels = buffers(deepest->levels, {deepest->level_count});
    pitting::Assessment found;
    found.deepest_inspected = buffers.optional(deepest->inspected, levels.size());
    found.deepest_like = buffers.optional(deepest->like, levels.size());
    if (!buffers.status.ok()) return buffers.status;
    const Status status = pitting::assess(
        inspection, prior ? prior_of(*prior) : pitting::kDefaultPrior,
        static_cast<pitting::Family>(family), seed, levels, found, control_of(control));
    if (!status.ok()) return status;
    if (!(found.error <= pitting::kTolerance)) return kInaccuratePosterior;
    if (found.effective_size < pitting::kLeastEffectiveSize) {
      return Status{Code::numerical,
                    "importance sampling of a family left too few effective draws"};
    }
    *assessment = {leak_of(found.leak_inspected), leak_of(found.leak_like), {}};
    std::copy_n(found.weights, 3, assessment->weights);
    return status;
  });
}
