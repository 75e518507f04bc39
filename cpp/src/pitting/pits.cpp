#include "pitting/pits.hpp"

#include "pitting/failure.hpp"

namespace flawcast::pitting {

Listed::Listed(const Model& model, const Rule& rule, const Populations& pilots) {
  require(model.listed <= 1e7, "single pits can be drawn for at most ten million readings");
  size = static_cast<std::size_t>(model.listed);
  Doubles mean(model.readings.size()), sd(mean.size()), scratch(scratch_size(rule));
  FLAWCAST_DISPATCH(pit_depth_moments)
  (rule, model.readings, pilots, scratch.data(), mean.data(), sd.data());
  for (std::size_t r = 0; r < mean.size(); ++r) {
    const auto count = static_cast<std::size_t>(model.counts[r]);
    reading.insert(reading.end(), count, model.readings[r]);
    centre.insert(centre.end(), count, mean[r]);
    scale.insert(scale.end(), count, 0.6 * sd[r]);  // a logistic's sd is 1.8 scales
  }
  for (Doubles* padded : {&reading, &centre, &scale}) {
    padded->resize(block_count(size, kMaxLanes) * kMaxLanes, 1.0);
  }
}

}  // namespace flawcast::pitting
