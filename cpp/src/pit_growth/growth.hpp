// Pits that grow between outages: the posterior of their growth, and what a further run brings.
// Depths are fractions of the wall, and times are in years. docs/pit-growth.md has the formulas.
#pragma once

#include <array>
#include <vector>

#include "flawcast/pod.hpp"

namespace flawcast::pit_growth {

/// How one outage was inspected. A reading is intercept + slope x depth, plus normal error.
struct Outage {
  double time = 0;
  pod::Curve pod;
  double error = 0, intercept = 0, slope = 1;
  double resolution = 0;  ///< 0 if readings are not rounded.
  double threshold = 0;   ///< The lowest reading that is listed, or minus infinity.
  double coverage = 1;
};

/// What the outages listed. Pits with the same readings share one history. Histories that start
/// alike share work if they are adjacent, so sort them.
struct Record {
  Span<const Outage> outages;
  /// One row per history and one column per outage. Minus infinity is a pit in service that was not
  /// listed. NaN says nothing: the pit was not yet known, or had been repaired.
  Span<const double> readings;
  Span<const double> counts;  ///< Pits with each history.
  double step = 0.025;        ///< Between the nodes of depth.
  bool revisit = false;       ///< Known pits are always measured again.
};

/// The parameters, in three groups of three.
enum Parameter : std::size_t {
  kCount,      ///< Mean number of pits at the first outage,
  kScale,      ///< and the Weibull scale
  kShape,      ///< and shape of their depths.
  kRate,       ///< Mean growth per year at a depth of 0.2,
  kVariation,  ///< its coefficient of variation over one cycle,
  kExponent,   ///< and the power of depth in it.
  kNewRate,    ///< New pits per year,
  kNewScale,   ///< and the Weibull scale per year
  kNewShape,   ///< and shape of their depths at the end of a cycle.
  kParameters
};
using Parameters = std::array<double, kParameters>;

/// A checked record, laid out for the recursion. It refers to nothing of the caller's.
struct Model;
Status build(const Record& record, Model& model);

struct Sampling {
  Parameters fixed;  ///< NaN for each parameter to be learnt.
  std::size_t chains = 4, draws = 1000;
  std::size_t effort = 1;  ///< Multiplies the warm-up, and the steps between the draws kept.
  std::uint64_t seed = 0;
};

/// Fills `draws`, shaped (chains, draws, kParameters), and the share of proposals accepted.
Status sample(const Model& model, const Sampling& sampling, Span<double> draws, double& acceptance,
              const Control& control);

/// The log-likelihood of each row of `draws`, up to a constant.
Status log_likelihood(const Model& model, Span<const double> draws, Span<double> out);

/// The pits in service, in groups that share a history and a limit. Histories must not fall.
struct Groups {
  Span<const std::int64_t> history;
  /// Which of a case's limits applies. One past the last stands for a limit drawn at random.
  Span<const std::int64_t> limit;
  Span<const double> counts;
};

/// Cases of a further run, each with its own length and limits.
struct Cases {
  Span<const double> runs;
  Span<const double> limits;  ///< One row per case.
  Span<const double> shares;  ///< The chance of each limit, for a pit whose own is not known.
  double rate_factor = 1;
  /// If given, the limits are on the readings of this next inspection, and not on true depths.
  const Outage* next = nullptr;
};

/// What `exceedance` gives for each draw and case. The last three are expected numbers of pits.
enum Total : std::size_t { kLogNoneListed, kListed, kMissed, kNew, kTotals };

/// Fills `totals`, shaped (draws, cases, kTotals), for pits beyond their limits. `chances` is
/// empty, or shaped (draws, groups) for one pit's chance in the first case.
Status exceedance(const Model& model, Span<const double> draws, const Groups& groups,
                  const Cases& cases, Span<double> totals, Span<double> chances,
                  const Control& control);

/// What a known pit's earlier readings predict for an outage.
enum Prediction : std::size_t { kChanceListed, kMeanReading, kReadingVariance, kPredictions };

/// Fills `out`, shaped (histories, outages, kPredictions), with means over the draws. It is NaN
/// where the pit was not yet known.
Status predict_readings(const Model& model, Span<const double> draws, Span<double> out,
                        const Control& control);

/// The probabilities of `first`, `first + 1`... pits, averaged over draws. In each draw the groups
/// are binomial with `chances`, shaped (draws, groups), and the rest is Poisson with that `means`.
Status count_distribution(Span<const double> chances, Span<const double> counts,
                          Span<const double> means, std::size_t& first, std::vector<double>& masses,
                          const Control& control);

}  // namespace flawcast::pit_growth
