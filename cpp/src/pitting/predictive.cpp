#include "pitting/predictive.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "pitting/failure.hpp"
#include "pitting/quadrature.hpp"

namespace flawcast::pitting {
namespace {

constexpr std::size_t kTailRanks[] = {1, 3, 10, 25};
constexpr std::size_t kMostCompared = 200;  // the deepest readings are judged against so many
constexpr std::size_t kTailCuts = 20;
constexpr double kCheckedDraws = 32;

/// The readings in order, and the cuts at which the model is asked about them.
struct Layout {
  explicit Layout(const Inspection& inspection)
      : tally(tally_of(inspection)), up_to(tally.counts), half(inspection.resolution / 2) {
    std::partial_sum(up_to.begin(), up_to.end(), up_to.begin());
    total = up_to.empty() ? 0 : up_to.back();
    if (total < 5) return;
    compared = static_cast<std::size_t>(std::min<double>(total, kMostCompared));
    const Doubles& values = tally.values;
    cuts = {-kInfinity, values[0] - half};
    low = values[value_at(total + 0.5 - static_cast<double>(compared))] - half;
    step = (values.back() + half - low) / (kTailCuts - 1);
    for (std::size_t k = 0; k < kTailCuts; ++k) cuts.push_back(low + step * static_cast<double>(k));
    const double bins = std::min(std::floor(total / 10), 10.0);
    for (double bin = 1; bin < bins; ++bin) {
      const std::size_t end = value_at(bin * total / bins);
      if (end + 1 == values.size() || (!below.empty() && below.back() == up_to[end])) continue;
      below.push_back(up_to[end]);
      cuts.push_back((values[end] + values[end + 1]) / 2);
    }
  }

  /// Which distinct value holds this place in the ordered list.
  std::size_t value_at(double place) const {
    return static_cast<std::size_t>(std::lower_bound(up_to.begin(), up_to.end(), place) -
                                    up_to.begin());
  }

  static constexpr std::size_t kFirstTailCut = 2, kFirstBinCut = kFirstTailCut + kTailCuts;
  const Tally tally;
  Doubles up_to;
  Doubles cuts;   ///< None, the shallowest reading, an even grid over the tail, and the bins' ends.
  Doubles below;  ///< How many readings lie below each bin's end.
  double half, total = 0, low = 0, step = 0;
  std::size_t compared = 0;
};

/// For each cut, the mean over some draws of the chance that a listed reading exceeds it, in the
/// form that its test needs: to the power of the count, as a log, or as it is.
Doubles mean_chances(const Inspection& inspection, Span<const Weighted> families,
                     const Layout& layout, const Control& control) {
  const std::size_t cuts = layout.cuts.size();
  Doubles means(cuts);
  double used = 0;
  for (const Weighted& family : families) {
    const auto draws = static_cast<std::size_t>(std::lround(kCheckedDraws * family.share));
    if (draws == 0) continue;
    Doubles typical(parameter_count(family.populations.family) * draws), shares(draws * cuts);
    typical_draws(family, typical, {});
    require(listed_shares(inspection, family.refinement,
                          Populations::in_rows(family.populations.family, typical), layout.cuts,
                          shares, control));
    for (const double* row = shares.data(); row != shares.data() + shares.size(); row += cuts) {
      for (std::size_t k = 1; k < cuts; ++k) {
        const double chance = std::clamp(row[k] / std::max(row[0], 1e-300), 1e-300, 1.0);
        means[k] += k < Layout::kFirstTailCut  ? std::pow(chance, layout.total)
                    : k < Layout::kFirstBinCut ? std::log(chance)
                                               : chance;
      }
    }
    used += static_cast<double>(draws);
  }
  for (double& mean : means) mean /= used;
  return means;
}

/// The model's log chance of exceeding each of the deepest readings, deepest first. Tied readings
/// are spread evenly over their bin.
Doubles deepest_log_chances(const Layout& layout, const double* log_chances) {
  const auto chance_at = [&](double reading) {
    const double place = layout.step > 0 ? (reading - layout.low) / layout.step : 0;
    const auto k = static_cast<std::size_t>(std::clamp<double>(place, 0, kTailCuts - 2));
    const double along = std::clamp(place - static_cast<double>(k), 0.0, 1.0);
    return std::exp(log_chances[k] + along * (log_chances[k + 1] - log_chances[k]));
  };
  Doubles found;
  std::size_t at = layout.up_to.size();
  double top = 0, bottom = 0;
  for (std::size_t rank = 0; rank < layout.compared; ++rank) {
    const double after = layout.total - 0.5 - static_cast<double>(rank);
    if (rank == 0 || (at > 0 && after < layout.up_to[at - 1])) {
      top = chance_at(layout.tally.values[--at] + layout.half);
      bottom = layout.half > 0 ? chance_at(layout.tally.values[at] - layout.half) : top;
    }
    const double place = (layout.up_to[at] - after) / layout.tally.counts[at];
    found.push_back(std::log(top + place * (bottom - top)));
  }
  return found;
}

/// The chance that the first `top` of `all` independent exponentials hold more than `part` of their
/// sum. That is the chance of fewer than `top` successes in `all` - 1 trials.
double share_exceeded(std::size_t top, std::size_t all, double part) {
  const auto trials = static_cast<double>(all - 1);
  double sum = 0, ways = 1;
  for (double k = 0; k < static_cast<double>(top); ++k) {
    sum += ways * std::pow(part, k) * std::pow(1 - part, trials - k);
    ways *= (trials - k) / (k + 1);
  }
  return sum;
}

/// Under the model, rank x the gap between successive log chances is a standard exponential. A few
/// deep pits drag the fit towards themselves and so shrink every gap, which hides them from a
/// direct comparison. The top gaps' share of all does not shrink, and has an F test.
double deep_tail_p(const Doubles& log_chances) {
  Doubles gaps;
  double sum = 0, least = 1, tests = 0;
  for (std::size_t rank = 1; rank < log_chances.size(); ++rank) {
    const double gap = std::max(log_chances[rank] - log_chances[rank - 1], 0.0);
    gaps.push_back(sum += static_cast<double>(rank) * gap);
  }
  for (const std::size_t top : kTailRanks) {
    if (4 * top > gaps.size()) break;
    least = std::min(least, share_exceeded(top, gaps.size(), sum > 0 ? gaps[top - 1] / sum : 0));
    ++tests;
  }
  return std::min(tests * least, 1.0);
}

double chi_square_above(std::size_t freedom, double x) {
  const bool odd = freedom % 2;
  double sum = odd ? std::erfc(std::sqrt(x / 2)) : 0;
  double term = std::exp(-x / 2) * (odd ? std::sqrt(2 * x / kPi) : 1);
  for (std::size_t k = 2 + freedom % 2; k <= freedom; k += 2) {
    sum += term;
    term *= x / static_cast<double>(k);
  }
  return std::min(sum, 1.0);
}

/// Pearson's test of the counts in the bins, after two parameters were fitted.
double shape_p(const Layout& layout, const double* chances) {
  const std::size_t ends = layout.below.size();
  if (ends < 3) return 1;
  double statistic = 0;
  for (std::size_t k = 0; k <= ends; ++k) {
    const double seen = (k < ends ? layout.below[k] : layout.total) - (k ? layout.below[k - 1] : 0);
    const double share = (k ? chances[k - 1] : 1) - (k < ends ? chances[k] : 0);
    const double expected = std::max(layout.total * share, 1e-12);
    statistic += (seen - expected) * (seen - expected) / expected;
  }
  return chi_square_above(ends - 2, statistic);
}

}  // namespace

Status predictive(const Inspection& inspection, Span<const Weighted> families, Predictive& out,
                  const Control& control) {
  return guarded([&] {
    const Layout layout(inspection);
    out = {};
    if (layout.compared == 0) return;
    const Doubles means = mean_chances(inspection, families, layout, control);
    out = {deep_tail_p(deepest_log_chances(layout, &means[Layout::kFirstTailCut])), means[1],
           shape_p(layout, means.data() + Layout::kFirstBinCut)};
  });
}

}  // namespace flawcast::pitting
