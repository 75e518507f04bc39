// Each component's integral, for up to kTile components at a time.
#pragma once

#include "thinning/peak.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

struct TileResults {
  FLAWCAST_INLINE void set(std::size_t slot, Vec log_likelihood, const Peak& peak, Vec shortfall) {
    store(loglik + slot, log_likelihood), store(misfit + slot, shortfall);
    store(rate + slot, peak.point.rate), store(z + slot, peak.z), store(width + slot, peak.width());
  }

  double loglik[kTile], misfit[kTile];
  double rate[kTile], z[kTile], width[kTile];  ///< Of the peak.
};

Status integrate_tile(const Readings& readings, const Error& error, const Standardised& population,
                      Range components, TileResults& results);

}  // namespace flawcast::FLAWCAST_LEVEL::thin
