#include "flawcast/thinning.hpp"

#include <cstring>
#include <vector>

#include "c/call.hpp"
#include "thinning/scratch.hpp"

namespace flawcast::c {
namespace {

static_assert(same(FLAWCAST_LOGNORMAL, thinning::Family::lognormal) &&
              same(FLAWCAST_GAMMA, thinning::Family::gamma) &&
              same(FLAWCAST_WEIBULL, thinning::Family::weibull) &&
              same(FLAWCAST_NORMAL, thinning::Family::normal));
static_assert(FLAWCAST_MAX_NODES == thinning::kMaxNodes);

thinning::Readings readings_of(const flawcast_readings& given, Buffers& buffers) {
  if (given.components == 0) return {};
  const auto offsets = buffers(given.offsets, {one_more(given.components)});
  if (offsets.empty()) return {};
  const auto rows = static_cast<std::size_t>(offsets[given.components]);
  return {offsets.subspan(0, given.components),
          offsets.subspan(1, given.components),
          buffers(given.time, {rows}),
          buffers(given.value, {rows}),
          given.is_loss != 0,
          buffers(given.initial, {given.initial_count}),
          given.initial_sd,
          buffers(given.predicted, {given.predicted_count})};
}

thinning::Parameters parameters_of(const flawcast_thinning_model& model) {
  return {static_cast<thinning::Family>(model.family),
          model.location,
          model.spread,
          {model.error_is_gev != 0, model.error_location, model.error_scale, model.error_shape}};
}

flawcast_thinning_model model_of(const thinning::Parameters& found) {
  const thinning::Error& error = found.error;
  return {static_cast<int>(found.family),
          found.location,
          found.spread,
          error.is_gev,
          error.location,
          error.scale,
          error.shape};
}

}  // namespace
}  // namespace flawcast::c

using namespace flawcast;
using namespace flawcast::c;

int flawcast_thinning_likelihood(const flawcast_readings* readings,
                                 const flawcast_thinning_model* model, int derivatives,
                                 flawcast_likelihood* result, double* each, flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!readings || !model || !result) return kNull;
    const thinning::Readings data = readings_of(*readings, buffers);
    const thinning::Details details{buffers.optional(each, readings->components), {}, {}};
    if (!buffers.status.ok()) return buffers.status;
    thinning::Likelihood found;
    const Status status =
        thinning::likelihood(data, parameters_of(*model),
                             static_cast<thinning::Derivatives>(derivatives), found, details);
    result->value = found.value;
    std::memcpy(result->gradient, found.gradient, sizeof found.gradient);
    std::memcpy(result->hessian, found.hessian, sizeof found.hessian);
    return status;
  });
}

int flawcast_thinning_fit(const flawcast_readings* readings, int family,
                          const flawcast_sizing_error* error, flawcast_thinning_estimate* estimate,
                          flawcast_quadrature* quadrature, const flawcast_control* control,
                          flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!readings || !error || !estimate) return kNull;
    const thinning::Readings data = readings_of(*readings, buffers);
    const flawcast_quadrature given = quadrature ? *quadrature : flawcast_quadrature{};
    const auto models = buffers(given.nodes, {given.capacity});
    const auto weights = buffers(given.weights, {given.capacity});
    if (!buffers.status.ok()) return buffers.status;
    std::vector<thinning::Parameters> nodes(quadrature ? thinning::kMaxNodes : 0);
    thinning::Quadrature posterior{nodes, weights};
    thinning::Fit found;
    const Status status =
        thinning::fit(data, static_cast<thinning::Family>(family),
                      {error->is_gev != 0, error->location, error->scale, error->shape}, found,
                      quadrature ? &posterior : nullptr, control_of(control));
    *estimate = {model_of(found.parameters), found.loglik, {}, found.converged, found.no_spread};
    std::memcpy(estimate->covariance, found.covariance, sizeof found.covariance);
    for (std::size_t k = 0; k < posterior.count; ++k) models[k] = model_of(nodes[k]);
    if (quadrature) quadrature->count = posterior.count;
    return status;
  });
}

int flawcast_thinning_forecast(const flawcast_readings* readings, size_t component,
                               const flawcast_population* population, double limit,
                               const flawcast_life* life, flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!readings || !population || !life) return kNull;
    static constexpr double kCertain = 1;
    const bool known = population->count == 1 && !population->weights;
    const thinning::Readings data = readings_of(*readings, buffers);
    const auto models = buffers(population->nodes, {population->count});
    const auto weights = buffers(known ? &kCertain : population->weights, {population->count});
    const thinning::LifeForecast wanted{
        buffers(life->levels, {life->level_count}), buffers(life->lives, {life->level_count}),
        buffers(life->ages, {life->age_count}), buffers(life->probabilities, {life->age_count})};
    if (!buffers.status.ok()) return buffers.status;
    thinning::Scratch<thinning::Parameters> nodes(models.size());
    for (std::size_t k = 0; k < models.size(); ++k) nodes[k] = parameters_of(models[k]);
    return thinning::forecast_life(data, component, {nodes, weights}, limit, wanted);
  });
}
