// The individual pits that the data-augmentation samplers carry from sweep to sweep.
#pragma once

#include "pitting/rule.hpp"
#include "pitting/streams.hpp"

namespace flawcast::pitting {

struct Weibull {
  double log_gamma, beta;
};

/// The listed pits by ascending reading, each with a logistic proposal for its true depth.
/// The arrays are padded to whole vectors.
struct Listed {
  /// The proposals match each depth's conditional mean and spread under the `pilots`.
  Listed(const Model& model, const Rule& rule, const Populations& pilots);

  std::size_t size;
  Doubles reading, centre, scale;
};

/// The listed pits' true depths in one chain.
struct Depths {
  explicit Depths(const Listed& listed)
      : log_depth(listed.reading.size()), weight(listed.reading.size()) {}

  void write(Span<double> out) const {
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = std::exp(log_depth[i]);
  }

  Doubles log_depth;
  Doubles weight;  ///< POD x likelihood / (depth x proposal density). Zero accepts any proposal.
};

/// This many Metropolis steps leave a depth independent of its start, for all practical purposes.
inline constexpr int kSettlingSteps = 32;

}  // namespace flawcast::pitting

namespace flawcast {

/// One Metropolis step for each listed pit's depth, whose target is f(h) POD(h) f_E(reading - h).
FLAWCAST_PER_LEVEL(void pit_step_depths(const pitting::Model& model, const pitting::Listed& listed,
                                        const pitting::Populations& one,
                                        pitting::LaneStreams& streams, pitting::Depths& depths));

/// Draws `count` pits, rejects each with its chance of being listed, and writes the log depths of
/// those kept. Returns their number, and adds every pit's chance to `chances`.
FLAWCAST_PER_LEVEL(std::size_t pit_draw_unlisted(const pitting::Model& model,
                                                 pitting::Weibull weibull, std::size_t count,
                                                 pitting::LaneStreams& streams, double* log_depths,
                                                 double& chances));

/// For some pits: the sum of log depth, and the sums of depth^beta for two betas.
FLAWCAST_PER_LEVEL(void pit_add_sums(Span<const double> log_depths, const double* betas,
                                     double& log_sum, double* power_sums));

}  // namespace flawcast
