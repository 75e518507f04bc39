#include "pitting/depth_distribution.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "pitting/failure.hpp"
#include "pitting/gauss.hpp"

namespace flawcast::pitting {
namespace {

constexpr double kKnots[] = {1e-12, 1e-6, 1e-3, 0.02, 0.1, 0.2, 0.35, 0.5,
                             0.7,   1,    1.5,  3,    10,  100, 1e4,  1e8};
constexpr double kShallowest = 1e-12, kFarthest = 1e8;
constexpr double kCertain = 30 - 1e-9;  // a hazard beyond which the cdf counts as zero
constexpr std::size_t kDegree = 8, kMostPanels = 400;

/// log(-log cdf), from whichever tail holds the digits.
double log_hazard(double below, double above) {
  const double hazard = above < 0.5 ? -std::log1p(-std::max(above, 0.0)) : -std::log(below);
  return std::log(std::clamp(hazard, 1e-300, 690.0));
}

Doubles log_hazards(const DepthDistribution& distribution, const Doubles& log_depths) {
  Doubles depths, above(log_depths.size()), found(log_depths.size());
  for (const double x : log_depths) {
    depths.push_back(std::max(std::exp(x), depths.empty() ? 0 : depths.back()));
  }
  distribution.tails(depths, found.data(), above.data());
  for (std::size_t i = 0; i < found.size(); ++i) found[i] = log_hazard(found[i], above[i]);
  return found;
}

/// The logs of the first panels' ends. Features replace the usual knots among them, but the wall.
Doubles knots_of(const Doubles& features) {
  Doubles knots;
  for (const double knot : kKnots) {
    const bool among = !features.empty() && knot > features[0] && knot < features.back();
    if (!among || knot == 1 || knot == kShallowest) knots.push_back(std::log(knot));
  }
  for (const double feature : features) {
    if (feature > 1e-3) knots.push_back(std::log(feature));
  }
  std::sort(knots.begin(), knots.end());
  knots.erase(std::unique(knots.begin(), knots.end()), knots.end());
  return knots;
}

/// A question's place on one of the two axes. In `key` order the depths rise.
struct Target {
  double key;
  std::size_t index;

  bool operator<(const Target& other) const { return key < other.key; }
};

/// A range of log depth, and the targets within it.
struct Panel {
  double low, high;
  const Target *first, *end;
  std::array<double, kDegree + 1> y{}, series{};
  bool smooth = false;  ///< If not, y is taken as straight between nodes.

  /// The Chebyshev-Lobatto nodes, rising from -1 to 1.
  static double node(std::size_t j) {
    static const auto nodes = [] {
      std::array<double, 2 * kDegree> cosines{};
      for (std::size_t i = 0; i < cosines.size(); ++i) {
        cosines[i] = -std::cos(kPi * static_cast<double>(i) / kDegree);
      }
      return cosines;
    }();
    return nodes[j % (2 * kDegree)];
  }

  double at(double t) const { return t == 1 ? high : low + (high - low) * (t + 1) / 2; }

  void fit(const double* values, double tolerance) {
    for (std::size_t j = 0; j <= kDegree; ++j) y[j] = j ? std::min(values[j], y[j - 1]) : values[0];
    const auto halved = [](std::size_t j) { return j % kDegree ? 1.0 : 0.5; };
    for (std::size_t k = 0; k <= kDegree; ++k) {
      double sum = 0;
      for (std::size_t j = 0; j <= kDegree; ++j) sum += halved(j) * y[j] * node(k * j);
      series[k] = (k % 2 ? 2 : -2) * halved(k) * sum / kDegree;
    }
    smooth = std::abs(series[kDegree - 1]) + std::abs(series[kDegree]) < tolerance;
  }

  /// Whether it holds probabilities worth resolving, and can still be divided.
  bool matters() const {
    return y[0] > std::log(1e-10) && y[kDegree] < std::log(23.0) && high - low > 1e-9;
  }

  /// y and its slope in t, for t from -1 to 1.
  std::pair<double, double> value(double t) const {
    if (!smooth) {
      std::size_t j = 1;
      while (j < kDegree && node(j) < t) ++j;
      const double slope = (y[j] - y[j - 1]) / (node(j) - node(j - 1));
      return {y[j] + slope * (t - node(j)), slope};
    }
    double sum = 0, before = 0, slope = 0, slope_before = 0;  // Clenshaw's recurrence
    for (std::size_t k = kDegree; k > 0; --k) {
      slope_before = std::exchange(slope, 2 * (sum + t * slope) - slope_before);
      before = std::exchange(sum, series[k] + 2 * t * sum - before);
    }
    return {series[0] + t * sum - before, sum + t * slope - slope_before};
  }

  /// The t at which y falls to `level`, by Newton's method within a bracket.
  double crossing(double level) const {
    std::size_t j = 1;
    while (j < kDegree && y[j] > level) ++j;
    double left = node(j - 1), right = node(j), t = (left + right) / 2;
    for (int iteration = 0; iteration < 60; ++iteration) {
      const auto [found, slope] = value(t);
      (found > level ? left : right) = t;
      const double next = t - (found - level) / slope;
      if (std::abs(next - t) < 1e-13) break;
      t = next > left && next < right ? next : (left + right) / 2;
    }
    return t;
  }
};

enum class Keys { log_depth, minus_log_hazard, none };

/// The panels between `edges` that hold targets, given the key at each edge. With no keys, all.
void add_panels(Span<const double> edges, const double* keys, const Target* first,
                const Target* end, std::vector<Panel>& out) {
  for (std::size_t i = 1; i < edges.size(); ++i) {
    const bool last = !keys || i + 1 == edges.size();
    const Target* next = last ? end : std::upper_bound(first, end, Target{keys[i], 0});
    if (!keys || next > first) out.push_back({edges[i - 1], edges[i], first, next});
    first = next;
  }
}

void add_quarters(const Panel& panel, Keys kind, std::vector<Panel>& out) {
  std::array<double, 5> edges, falls;
  for (std::size_t i = 0; i < edges.size(); ++i) {
    edges[i] = panel.at(Panel::node(2 * i));
    falls[i] = -panel.y[2 * i];
  }
  const double* keys = kind == Keys::log_depth ? edges.data() : falls.data();
  add_panels(edges, kind == Keys::none ? nullptr : keys, panel.first, panel.end, out);
}

/// Divides the panels until each is accurate, and calls `finish` with each of those.
template <class Finish>
void resolve(const DepthDistribution& distribution, std::vector<Panel> panels, Keys kind,
             Finish finish) {
  while (!panels.empty()) {
    Doubles nodes;
    std::vector<std::size_t> starts;
    for (const Panel& panel : panels) {
      if (nodes.empty() || nodes.back() != panel.low) nodes.push_back(panel.low);
      starts.push_back(nodes.size() - 1);
      for (std::size_t j = 1; j <= kDegree; ++j) nodes.push_back(panel.at(Panel::node(j)));
    }
    const Doubles values = log_hazards(distribution, nodes);
    std::vector<Panel> finer;
    for (std::size_t i = 0; i < panels.size(); ++i) {
      panels[i].fit(&values[starts[i]], distribution.tolerance);
      if (panels[i].smooth || !panels[i].matters() || panels.size() > kMostPanels) {
        finish(panels[i]);
      } else {
        add_quarters(panels[i], kind, finer);
      }
    }
    panels = std::move(finer);
  }
}

/// Knots with minus the log hazard at each, from the likeliest outwards until they span the keys.
struct Bracket {
  Bracket(const DepthDistribution& distribution, double least, double most) {
    const Doubles& features = distribution.features;
    const Doubles all = knots_of(features);
    const auto place = [&](double depth) {
      return std::lower_bound(all.begin(), all.end(), std::log(std::max(depth, 1e-3)));
    };
    auto first = place(features.empty() ? 0.35 : features[0]);
    auto end = place(features.empty() ? 1 : features.back()) + 1;
    insert(distribution, knots.end(), {first, end});
    while (first != all.begin() && keys[0] >= least) {
      const auto next = first - std::min<std::ptrdiff_t>(3, first - all.begin());
      insert(distribution, knots.begin(), {next, first});
      first = next;
    }
    while (end != all.end() && keys.back() < most) {
      const auto next = end + std::min<std::ptrdiff_t>(3, all.end() - end);
      insert(distribution, knots.end(), {end, next});
      end = next;
    }
    for (std::size_t i = 1; i < keys.size(); ++i) keys[i] = std::max(keys[i], keys[i - 1]);
  }

  void insert(const DepthDistribution& distribution, Doubles::iterator at, const Doubles& more) {
    Doubles found = log_hazards(distribution, more);
    for (double& key : found) key = -key;
    keys.insert(keys.begin() + (at - knots.begin()), found.begin(), found.end());
    knots.insert(at, more.begin(), more.end());
  }

  Doubles knots, keys;
};

}  // namespace

void DepthDistribution::evaluate(Span<const double> depths, double* below, double* above,
                                 double* density) const {
  std::vector<Target> targets;
  double atom[2] = {-1, 1};
  for (std::size_t i = 0; i < depths.size(); ++i) {
    const double depth = depths[i];
    require(!std::isnan(depth), "a depth must be a number", static_cast<std::int64_t>(i));
    if (depth == 0 && atom[0] < 0) tails({&depths[i], 1}, &atom[0], &atom[1]);
    const bool on_atom = depth == 0 && atom[0] > 1e-13;
    below[i] = on_atom ? atom[0] : depth > 0;
    above[i] = on_atom ? atom[1] : depth <= 0;
    density[i] = 0;
    if (depth > 0 && depth < kInfinity) {
      targets.push_back({std::log(std::clamp(depth, kShallowest, kFarthest)), i});
    }
  }
  std::sort(targets.begin(), targets.end());
  const Doubles knots = knots_of(features);
  std::vector<Panel> panels;
  add_panels(knots, knots.data(), targets.data(), targets.data() + targets.size(), panels);
  resolve(*this, std::move(panels), Keys::log_depth, [&](const Panel& panel) {
    const double half = (panel.high - panel.low) / 2;
    for (const Target* target = panel.first; target != panel.end; ++target) {
      const auto [y, slope] = panel.value((target->key - panel.low) / half - 1);
      above[target->index] = std::exp(y);  // the hazard, for now
      density[target->index] = std::max(-slope / half, 0.0);
    }
  });
  double hazard = kInfinity;
  for (const Target& target : targets) {
    const std::size_t i = target.index;
    hazard = std::min(hazard, above[i]);
    below[i] = hazard < kCertain ? std::exp(-hazard) : 0;
    above[i] = hazard < kCertain ? -std::expm1(-hazard) : 1;
    const bool inside = depths[i] >= kShallowest && depths[i] <= kFarthest;
    density[i] *= inside ? hazard * below[i] / depths[i] : 0;
  }
}

void DepthDistribution::quantiles(Span<const double> probabilities, bool upper,
                                  double* depths) const {
  std::vector<Target> targets;
  for (std::size_t i = 0; i < probabilities.size(); ++i) {
    const double p = probabilities[i], below = upper ? 1 - p : p, above = upper ? p : 1 - p;
    require(p >= 0 && p <= 1, "a probability must be from 0 to 1", static_cast<std::int64_t>(i));
    depths[i] = above == 0 ? kInfinity : 0;
    if (below > 0 && above > 0) targets.push_back({-log_hazard(std::max(below, 1e-13), above), i});
  }
  if (targets.empty()) return;
  std::sort(targets.begin(), targets.end());
  const Bracket bracket(*this, targets[0].key, targets.back().key);
  const Target *first = targets.data(), *end = first + targets.size();
  first = std::upper_bound(first, end, Target{bracket.keys[0], 0});  // those before are on the atom
  while (end > first && end[-1].key > bracket.keys.back()) depths[(--end)->index] = kInfinity;
  std::vector<Panel> panels;
  add_panels(bracket.knots, bracket.keys.data(), first, end, panels);
  resolve(*this, std::move(panels), Keys::minus_log_hazard, [&](const Panel& panel) {
    for (const Target* target = panel.first; target != panel.end; ++target) {
      depths[target->index] = std::exp(panel.at(panel.crossing(-target->key)));
    }
  });
}

std::array<double, 2> DepthDistribution::moments() const {
  constexpr auto kRule = gauss_legendre<12>();
  const Doubles knots = knots_of(features);
  std::vector<Panel> panels;
  add_panels(knots, nullptr, nullptr, nullptr, panels);
  std::array<double, 2> sums{};
  double far = 0;
  resolve(*this, std::move(panels), Keys::none, [&](const Panel& panel) {
    const auto above = [&](double t) { return -std::expm1(-std::exp(panel.value(t).first)); };
    for (const Point& point : kRule) {
      const double t = 2 * point.at - 1, depth = std::exp(panel.at(t));
      const double part = above(t) * depth * point.weight * (panel.high - panel.low);
      sums[0] += part;
      sums[1] += 2 * depth * part;
    }
    if (panel.high == knots.back()) far = above(1);
  });
  for (double& sum : sums) {
    far *= kFarthest;
    if (far > 1e-3 * sum + 1e-200) sum = kInfinity;
  }
  return sums;
}

}  // namespace flawcast::pitting
