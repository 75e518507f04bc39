// Quadrature over true depth. The density of depth is the only factor that changes from draw to
// draw, so the rest of each integrand is folded into a row of weights on shared nodes.
#pragma once

#include "base/dispatch.hpp"
#include "base/threads.hpp"
#include "pitting/model.hpp"

namespace flawcast::pitting {

inline constexpr int kMostRefinement = 6;
inline constexpr const char* kUnexplained =
    "a reading lies so far from every depth that the POD curve can detect that the sizing error "
    "cannot explain it";

/// Gauss-Legendre panels in log depth. The first node stands for all the mass below the panels and
/// the last for all above, so nothing is cut off.
struct Nodes {
  Doubles depth, log_depth, width;
};

/// One integral: weights for the nodes from `first` on, stored from `offset` on.
struct Row {
  std::size_t first, count, offset;
};

/// What a rule must resolve besides the POD curve and the reporting threshold.
struct Needs {
  bool readings = true;
  Span<const double> cuts;    ///< Further thresholds on the reading.
  Span<const double> breaks;  ///< Ascending depths at which an integral may be split.
};

/// How far a true depth may lie from its reading. A steep density pulls the two apart, so a finer
/// rule also reaches further.
double reach_of(const Model& model, int refinement);

class Rule {
 public:
  /// With `needs.readings` the first rows are those of the model's readings: each gives the density
  /// of that reading, or the probability of its bin, up to a constant.
  Rule(const Model& model, int refinement, const Needs& needs, Job& job);

  /// Adds a row for the share of pits that is listed with a reading above `cut`.
  void add_listed(const Model& model, double cut);
  /// Adds a row for the share of pits that is not listed.
  void add_unlisted(const Model& model);

  Nodes nodes;
  std::vector<Row> rows;
  Doubles weights;
  bool explains_readings = true;  ///< False if some reading has no detectable depth within reach.

 private:
  double* add_row(std::size_t first, std::size_t count);
  void add_reading(const Model& model, double reading, double reach);

  Doubles detection_;  ///< The POD at each node.
};

/// A rule whose making can be cancelled, and that must explain the readings.
Rule make_rule(const Model& model, int refinement, const Needs& needs, const Control& control);

/// A rule whose integrals can be split at some ascending depths. Its last row is of unlisted pits.
struct SplitRule {
  /// Unless `each_reading` needs its own row, shallow ones are left out and the rest compressed.
  SplitRule(const Model& whole, int refinement, Span<const double> depths, bool each_reading,
            const Control& control);

  Model model;
  Rule rule;
  std::vector<std::size_t> splits;  ///< The first node beyond each depth.
};

/// Given a population of which a share p is listed, lambda is Gamma(shape, prior_rate + p).
struct CountPosterior {
  double shape, prior_rate;
};

/// How much scratch the kernels below need.
inline std::size_t scratch_size(const Rule& rule) {
  return 2 * static_cast<std::size_t>(vector_lanes()) * rule.nodes.depth.size();
}

}  // namespace flawcast::pitting

namespace flawcast {

/// The likelihood of a reading at each depth.
FLAWCAST_PER_LEVEL(void pit_reading_chances(const pitting::Model& model, double reading,
                                            Span<const double> depths, double* out));

/// The POD at each depth.
FLAWCAST_PER_LEVEL(void pit_detection(const pitting::Model& model, Span<const double> depths,
                                      double* out));

/// Turns the POD at each depth into the chance that a pit is listed with a reading above `cut`.
FLAWCAST_PER_LEVEL(void pit_listing_chances(const pitting::Model& model, double cut,
                                            Span<const double> depths, double* out));

/// For each population, the log likelihood with lambda integrated out, and the log of lambda's
/// rate. The rule's last row is of listed pits. Unless it `may_rescale`, which is slow, a
/// population for which an integral underflows has no likelihood.
FLAWCAST_PER_LEVEL(void pit_likelihood(const pitting::Rule& rule, const pitting::Doubles& counts,
                                       pitting::CountPosterior count,
                                       const pitting::Populations& populations, bool may_rescale,
                                       double* scratch, double* log_likelihood, double* log_rate));

/// (populations, rows): every integral.
FLAWCAST_PER_LEVEL(void pit_integrals(const pitting::Rule& rule,
                                      const pitting::Populations& populations, double* scratch,
                                      double* out));

/// The fields of pitting::Beyond at each split, `stride` apart. `chances` is null, or for one
/// split.
FLAWCAST_PER_LEVEL(void pit_beyond(const pitting::SplitRule& split,
                                   const pitting::Populations& populations, double* scratch,
                                   std::size_t stride, double* unlisted, double* log_none,
                                   double* chances));

/// The mean and sd of the true depth behind each reading, pooled over the populations.
FLAWCAST_PER_LEVEL(void pit_depth_moments(const pitting::Rule& rule,
                                          const pitting::Doubles& readings,
                                          const pitting::Populations& populations, double* scratch,
                                          double* mean, double* sd));

/// Replaces each x by factor exp(x), kept positive and far from overflow.
FLAWCAST_PER_LEVEL(void pit_exponentiate(Span<double> values, double factor));

}  // namespace flawcast
