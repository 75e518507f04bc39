// Each stage is its own short loop over a block, so that the processor overlaps many vectors.
#include "pitting/pits.hpp"

#include <algorithm>

#include "pitting/families.hpp"
#include "pod/pod_kernels.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

constexpr std::size_t kBlock = 256;
constexpr double kLeastDepth = 1e-300;

/// Sets `out[i] = function(i)`, a whole vector at a time.
template <class Function>
FLAWCAST_INLINE void fill(double* out, std::size_t count, Function function) {
  for (std::size_t i = 0; i < count; i += kLanes) store(out + i, function(i));
}

std::size_t whole_vectors(std::size_t count) { return block_count(count, kLanes) * kLanes; }

}  // namespace

void pit_step_depths(const pitting::Model& model, const pitting::Listed& listed,
                     const pitting::Populations& one, pitting::LaneStreams& streams,
                     pitting::Depths& depths) {
  double u[kBlock], depth[kBlock], log_depth[kBlock], weight[kBlock], gain[kBlock];
  const DepthLanes lanes(one, 0);
  const auto log_density = [&](Vec at) {  // up to a constant
    const bool weibull = lanes.family == pitting::Family::weibull;
    return weibull ? lanes.weibull().log_kernel(at) : lanes.log_density(at);
  };
  for (std::size_t first = 0; first < listed.size; first += kBlock) {
    const std::size_t count = whole_vectors(std::min(kBlock, listed.size - first));
    const double *reading = &listed.reading[first], *centre = &listed.centre[first];
    const double* scale = &listed.scale[first];
    double *old_log_depth = &depths.log_depth[first], *old_weight = &depths.weight[first];

    pit_uniforms(streams, u, count);
    fill(depth, count, [&](std::size_t i) {
      const Vec logit = log_unchecked(load(u + i) / (1.0 - load(u + i)));
      return xsimd::fma(logit, load(scale + i), load(centre + i));
    });
    pod_values(model.pod, {depth, count}, weight);
    fill(depth, count,
         [&](std::size_t i) { return xsimd::max(load(depth + i), Vec(kLeastDepth)); });
    fill(log_depth, count, [&](std::size_t i) { return log_unchecked(load(depth + i)); });
    fill(weight, count, [&](std::size_t i) {
      const Vec h = load(depth + i), at = load(u + i);
      return load(weight + i) * reading_likelihood(model, h - load(reading + i)) /
             xsimd::max(h * at * (1.0 - at), Vec(kLeastDepth));
    });
    fill(gain, count, [&](std::size_t i) { return log_density(load(log_depth + i)); });
    fill(gain, count,
         [&](std::size_t i) { return load(gain + i) - log_density(load(old_log_depth + i)); });
    pit_uniforms(streams, u, count);
    for (std::size_t i = 0; i < count; i += kLanes) {
      const Vec old = load(old_weight + i), fresh = load(weight + i);
      const Mask accept =
          (load(u + i) * old < fresh * clipped_exp(load(gain + i))) | (old == Vec(0.0));
      const Mask possible = fresh > Vec(0.0);
      store(old_weight + i, xsimd::select(accept & possible, fresh, old));
      store(old_log_depth + i,
            xsimd::select(accept & possible, load(log_depth + i), load(old_log_depth + i)));
    }
  }
}

std::size_t pit_draw_unlisted(const pitting::Model& model, pitting::Weibull weibull,
                              std::size_t count, pitting::LaneStreams& streams, double* log_depths,
                              double& chances) {
  double u[kBlock], log_depth[kBlock], depth[kBlock], chance[kBlock];
  std::size_t kept = 0;
  double sum = 0;
  for (std::size_t first = 0; first < count; first += kBlock) {
    const std::size_t size = std::min(kBlock, count - first);
    pit_uniforms(streams, u, size);
    fill(u, size, [&](std::size_t i) { return -log_unchecked(load(u + i)); });
    fill(log_depth, size, [&](std::size_t i) {
      return (log_unchecked(load(u + i)) - weibull.log_gamma) * (1 / weibull.beta);
    });
    fill(depth, size, [&](std::size_t i) { return clipped_exp(load(log_depth + i)); });
    pod_values(model.pod, {depth, whole_vectors(size)}, chance);
    pit_listing_chances(model, model.cut, {depth, whole_vectors(size)}, chance);
    pit_uniforms(streams, u, size);
    for (std::size_t i = 0; i < size; ++i) {
      log_depths[kept] = log_depth[i];
      kept += u[i] >= chance[i];
      sum += chance[i];
    }
  }
  chances += sum;
  return kept;
}

void pit_add_sums(Span<const double> log_depths, const double* betas, double& log_sum,
                  double* power_sums) {
  const std::size_t whole = log_depths.size() / kLanes * kLanes;
  Vec logs(0.0), first(0.0), second(0.0);
  for (std::size_t i = 0; i < whole; i += kLanes) {
    const Vec at = load(log_depths.data() + i);
    logs += at;
    first += clipped_exp(at * betas[0]);
    second += clipped_exp(at * betas[1]);
  }
  const double* rest = log_depths.data() + whole;
  const Vec at = load(rest, log_depths.size() - whole, -pitting::kInfinity);
  log_sum += xsimd::reduce_add(logs + load(rest, log_depths.size() - whole, 0.0));
  power_sums[0] += xsimd::reduce_add(first + clipped_exp(at * betas[0]));
  power_sums[1] += xsimd::reduce_add(second + clipped_exp(at * betas[1]));
}

}  // namespace flawcast::FLAWCAST_LEVEL
