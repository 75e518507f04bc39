// Functions of one vector that the pit kernels share.
#pragma once

#include "pitting/model.hpp"
#include "pod/pod_lanes.hpp"

namespace flawcast::FLAWCAST_LEVEL {

/// exp(x), kept positive and far from overflow.
FLAWCAST_INLINE Vec clipped_exp(Vec x) {
  return exp_unchecked(xsimd::clip(x, Vec(-700.0), Vec(600.0)));
}

/// The likelihood of a reading that lies `offset` from the true depth, up to a constant.
FLAWCAST_INLINE Vec reading_likelihood(const pitting::Model& model, Vec offset) {
  const Vec z = xsimd::abs(offset) * (1 / model.error);
  if (model.half_bin == 0) return vexp(-0.5 * z * z);
  if (const auto& c = model.bin_series; c[0] > 0) {
    const Vec s = z * z;
    return vexp(-0.5 * s) * (c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * c[4]))));
  }
  const double half = model.half_bin / model.error;
  return probit_link(half - z) - probit_link(-half - z);
}

}  // namespace flawcast::FLAWCAST_LEVEL
