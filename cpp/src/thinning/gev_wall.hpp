// GEV error with a normal initial wall, which has to be integrated out numerically at each rate.
#pragma once

#include "thinning/gev_error.hpp"
#include "thinning/normal_error.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

/// One component's likelihood, at a rate in each lane. Each density is divided by its largest
/// value.
class GevWallLikelihood {
 public:
  static constexpr bool kNormal = false;

  GevWallLikelihood(const Gev& gev, const Component& rows, double wall_sd);

  Vec log(Vec rate) const { return log_between(rate, {}); }
  /// The same, for an initial wall whose shortfall from its mean lies within `limits`.
  Vec log_between(Vec rate, const Support& limits) const;
  /// The log of the likelihood times the density of this shortfall.
  Vec log_at(Vec rate, Vec shortfall) const;

  /// A normal error of like size, which shows where to look.
  const NormalLikelihood& rough() const { return rough_; }
  /// False once an integral over the wall has missed its accuracy.
  bool accurate() const { return accurate_; }

 private:
  const Gev& gev_;
  const Component& rows_;
  Standardised wall_;
  NormalLikelihood rough_;
  mutable bool accurate_ = true;
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
