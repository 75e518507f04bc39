#include "thinning/gev_wall.hpp"

#include "thinning/marginal.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

GevWallLikelihood::GevWallLikelihood(const Gev& gev, const Component& rows, double wall_sd)
    : gev_(gev), rows_(rows), wall_(Family::normal, 0, wall_sd) {
  LineSums sums;
  for (std::size_t i = 0; i < kLanes; ++i) sums.set(i, rows);
  rough_ = NormalLikelihood(sums, 0, 1 / gev.inverse_scale, wall_sd, Derivatives::none);
}

Vec GevWallLikelihood::log_between(Vec rate, const Support& limits) const {
  // Far beyond any rate that matters, the errors would be too large to resolve the wall beside.
  const Vec reach = 1e6 * rough_.hint().width;
  const Vec near = min(max(rate, rough_.slope - reach), rough_.slope + reach);
  const GevLikelihood<WallShortfall> likelihood{gev_, {rows_, gev_.inverse_scale, near}, limits};
  const Prior prior(wall_, Family::normal);
  Marginal result;
  complete(result, prior, likelihood, find_peak(prior, likelihood), Derivatives::none);
  const Vec value = result.log() + wall_.log_peak;
  if (any((!result.good) & (value > Vec(-700.0)))) accurate_ = false;
  return value;
}

Vec GevWallLikelihood::log_at(Vec rate, Vec shortfall) const {
  const GevLikelihood<WallShortfall> likelihood{gev_, {rows_, gev_.inverse_scale, rate}};
  const Vec z = shortfall / wall_.spread;
  return likelihood.log(shortfall) - 0.5 * z * z + (wall_.log_peak - std::log(wall_.spread));
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
