// Nodes and weights for the posterior of theta. Unless it is Gaussian, the nodes lie in slices of
// one spread, each about its own top, and the likelihood at each node gives its weight.
#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "thinning/fit.hpp"
#include "thinning/kernels.hpp"

namespace flawcast::thinning {
namespace {

constexpr std::size_t kSlices = 16, kCoarseSlices = 8;
// The posterior is followed until its log has fallen this far, below the spread and above it.
constexpr double kFallBelow = 11, kFallAbove = 15;
// The prior's largest spread of log rate, unless the estimate is near or above it.
constexpr double kWidestSpread = 3;
// With this many components the posterior of the location is near normal.
constexpr std::size_t kManyComponents = 500;
// Below this standard error of the log spread, the whole posterior counts as Gaussian.
constexpr double kGaussianError = 0.02;
constexpr double kRootTwoPi = 2.5066282746310002;

struct Point {
  double offset, volume;
};

// The Gauss-Hermite rule, with weights that integrate a function as it stands.
std::vector<Point> hermite_rule(int size) {
  // The orthonormal polynomial of that degree, and the one before it.
  const auto polynomials = [size](double x) {
    double value = 1, before = 0;
    for (double n = 0; n < size; ++n) {
      before = std::exchange(value, (x * value - std::sqrt(n) * before) / std::sqrt(n + 1));
    }
    return std::make_pair(value, before);
  };
  std::vector<Point> rule;
  for (int k = 0; k < size;
       ++k) {  // Newton's method from below, with the earlier roots divided out
    double x = -2 * std::sqrt(size), step = 1;
    for (int round = 0; round < 100 && std::abs(step) > 1e-12; ++round) {
      const auto [value, before] = polynomials(x);
      double pull = 0;
      for (const Point& found : rule) pull += 1 / (x - found.offset);
      x -= step = value / (std::sqrt(size) * before - value * pull);
    }
    const double before = polynomials(x).second;
    rule.push_back(
        {2 * k + 1 == size ? 0 : x, kRootTwoPi * std::exp(x * x / 2) / (size * before * before)});
  }
  return rule;
}

struct HermiteRules {
  std::vector<Point> three = hermite_rule(3), five = hermite_rule(5);
};

Matrix cholesky_factor(const Matrix& covariance, int size) {
  Matrix root{};
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) {
      double rest = covariance[i][j];
      for (int k = 0; k < j; ++k) rest -= root[i][k] * root[j][k];
      root[i][j] = i == j ? std::sqrt(rest) : rest / root[j][j];
    }
  }
  return root;
}

// The centre and two nodes on each axis, which have a Gaussian's moments up to the fifth on it.
std::vector<Node> axial_nodes(const Optimum& optimum, int size) {
  const Matrix root = cholesky_factor(optimum.covariance, size);
  std::vector<Node> nodes{{optimum.theta, 6 - 2.0 * size}};
  for (int j = 0; j < size; ++j) {
    for (const double step : {-std::sqrt(3.0), std::sqrt(3.0)}) {
      Node& next = nodes.emplace_back(Node{optimum.theta, 1});
      for (int i = 0; i < size; ++i) next.theta[i] += step * root[i][j];
    }
  }
  return nodes;
}

// The three-point Gauss-Hermite rule in each dimension.
std::vector<Node> gaussian_nodes(const Optimum& optimum, int size) {
  const Matrix root = cholesky_factor(optimum.covariance, size);
  std::vector<Node> nodes{{optimum.theta, 1}};
  for (int j = 0; j < size; ++j) {
    std::vector<Node> finer;
    for (const Node& node : nodes) {
      for (const double step : {0.0, -std::sqrt(3.0), std::sqrt(3.0)}) {
        Node& next = finer.emplace_back(node);
        for (int i = 0; i < size; ++i) next.theta[i] += step * root[i][j];
        if (step == 0) next.weight *= 4;
      }
    }
    nodes = std::move(finer);
  }
  return nodes;
}

// The top of the surface at one spread.
struct Slice {
  Slice(const Theta& top, double location_curvature, double error_curvature)
      : top(top), location_curvature(location_curvature), error_curvature(error_curvature) {}
  explicit Slice(const Maximum& found)
      : Slice(found.theta, -found.likelihood.hessian[0][0], -found.likelihood.hessian[2][2]) {}

  Theta top;
  double location_curvature, error_curvature;
  double width = 0;
};

// The midpoint rule in asinh(spread / knee), which suits a density that is even in the spread.
// `slice_at` takes a log spread.
template <class SliceAt>
std::vector<Slice> slices_between(double low, double high, double knee, SliceAt slice_at) {
  const double first = std::asinh(low / knee), step = (std::asinh(high / knee) - first) / kSlices;
  std::vector<Slice> slices;
  for (std::size_t i = 0; i < kSlices; ++i) {
    const double middle = first + (static_cast<double>(i) + 0.5) * step;
    slices.emplace_back(slice_at(std::log(knee * std::sinh(middle)))).width = std::cosh(middle);
  }
  return slices;
}

double widest_spread(const Surface& surface, const Optimum& optimum) {
  if (surface.problem.family == Family::normal) return HUGE_VAL;
  return std::max(kWidestSpread, 1.5 * std::exp(optimum.theta[1]));
}

std::vector<Slice> searched_slices(const Surface& surface, const Optimum& optimum) {
  const auto bound = [&](int side, double fall) {
    return profile_bound(surface, optimum, 1, side, fall, true);
  };
  const double low = std::exp(bound(-1, kFallBelow));
  const double high = std::exp(std::min(bound(1, kFallAbove), surface.box.high[1]));
  const double knee = 0.6 * std::min(std::exp(bound(1, 0.5)), high);
  return slices_between(
      low, std::min(high, widest_spread(surface, optimum)), knee, [&](double log_spread) {
        return Slice(surface.maximise({optimum.theta[0], log_spread, optimum.theta[2]}, 1, 1e-2));
      });
}

struct ProfileEnd {
  Slice slice;        // near the end
  double log_spread;  // of the end itself
};

// Newton's method on the root of the fall, which is nearly straight where the spread is well known.
std::optional<ProfileEnd> profile_end(const Surface& surface, const Optimum& optimum, int side,
                                      double fall) {
  const Theta& covariance = optimum.covariance[1];
  const double error = std::sqrt(covariance[1]);
  double change = side * std::sqrt(2 * fall) * error;
  Theta theta = optimum.theta;
  for (int round = 0; round < 3 && surface.status.ok(); ++round) {
    for (int i = 0; i < 3; ++i) theta[i] += change * covariance[i] / covariance[1];
    const Maximum top = surface.maximise(theta, 1, 3e-2);
    const double root = std::sqrt(optimum.value - top.likelihood.value);
    const double slope = -top.likelihood.gradient[1] / (2 * root);
    const Slice slice(top);
    change = (std::sqrt(fall) - root) / slope, theta = top.theta;
    if (!(slope * side > 0 && std::abs(change) < 3 * error && slice.location_curvature > 0)) break;
    if (surface.problem.size() == 3 && !(slice.error_curvature > 0)) break;
    if (std::abs(change) < 0.7 * error) return ProfileEnd{slice, theta[1] + change};
  }
  return std::nullopt;
}

// Where the spread is well known, the tops and their variances are nearly parabolas in it. That
// spares a hundred passes, and the weights are still exact.
class Ridge {
 public:
  // Empty if the profile is not regular enough.
  static std::optional<Ridge> find(const Surface& surface, const Optimum& optimum) {
    if (surface.problem.readings.begin.size() < kManyComponents) return std::nullopt;
    const auto below = profile_end(surface, optimum, -1, kFallBelow);
    const auto above = below ? profile_end(surface, optimum, 1, kFallAbove) : std::nullopt;
    if (!above || above->log_spread > surface.box.high[1]) return std::nullopt;
    if (std::exp(above->log_spread) > widest_spread(surface, optimum)) return std::nullopt;
    return Ridge(*below, {optimum.theta, -optimum.hessian[0][0], -optimum.hessian[2][2]}, *above);
  }

  std::vector<Slice> even_slices(double spread_error) const {
    const double knee = 0.6 * std::exp(known_[1].top[1] + spread_error);
    return slices_between(std::exp(low_), std::exp(high_), knee,
                          [&](double log_spread) { return at(log_spread); });
  }

  // Gauss-Hermite in u, the signed root of twice the fall, in which the log spread is a parabola.
  std::vector<Slice> hermite_slices() const {
    const double centre = known_[1].top[1], below = -std::sqrt(2 * kFallBelow),
                 above = std::sqrt(2 * kFallAbove);
    const double bend = ((high_ - centre) / above - (low_ - centre) / below) / (above - below);
    const double slope = (high_ - centre) / above - bend * above;
    std::vector<Slice> slices;
    for (const auto& [u, volume] : hermite_rule(kCoarseSlices)) {
      const double log_spread = centre + (slope + bend * u) * u;
      slices.emplace_back(at(log_spread)).width =
          volume * (slope + 2 * bend * u) * std::exp(log_spread - centre);
    }
    return slices;
  }

 private:
  Ridge(const ProfileEnd& below, const Slice& top, const ProfileEnd& above)
      : known_{below.slice, top, above.slice}, low_(below.log_spread), high_(above.log_spread) {}

  Slice at(double log_spread) const {
    const double log_error = known_[1].top[2];
    Slice slice({0, log_spread, log_error}, 0, 0);
    double variance = 0;
    for (const Slice& one : known_) {
      double weight = 1;  // Lagrange's
      for (const Slice& other : known_) {
        if (&other == &one) continue;
        weight *= std::expm1(log_spread - other.top[1]) / std::expm1(one.top[1] - other.top[1]);
      }
      slice.top[0] += weight * one.top[0], slice.top[2] += weight * (one.top[2] - log_error);
      variance += weight / one.location_curvature,
          slice.error_curvature += weight * one.error_curvature;
    }
    slice.location_curvature = 1 / variance;
    return slice;
  }

  Slice known_[3];
  double low_, high_;  // the log spread at each end
};

// In units of the location's sd.
std::vector<Point> location_rule(const Surface& surface, const HermiteRules& rules, double spread,
                                 double sd) {
  if (surface.problem.readings.begin.size() >= kManyComponents &&
      sd < std::min(0.5 * spread, 0.05 * surface.box.unit)) {
    return rules.three;
  }
  // Nodes no further apart than the spread make the average over them smooth.
  const double step = std::clamp(1.3 * spread / sd, 0.2, 1.3), reach = std::ceil(4.2 / step);
  std::vector<Point> rule;
  for (double i = -reach; i <= reach; ++i) rule.push_back({i * step, step});
  return rule;
}

// The log of an sd is skewed to the right, and nodes bent that way follow it.
std::vector<Point> error_rule(const HermiteRules& rules, const Slice& slice) {
  const double sd = 1 / std::sqrt(std::max(slice.error_curvature, 1.0));
  std::vector<Point> rule = sd < 0.1 ? rules.three : rules.five;
  for (Point& point : rule) {
    const double bend = sd * point.offset / 3;
    point = {sd * point.offset * (1 + bend), sd * point.volume * std::max(1 + 2 * bend, 1e-9)};
  }
  return rule;
}

// Adds nodes whose weight is the volume that each stands for.
void add_nodes(const Surface& surface, const HermiteRules& rules, const Slice& slice,
               std::vector<Node>& nodes) {
  const Box& box = surface.box;
  const double spread = std::exp(slice.top[1]),
               flattest = std::pow(std::max(2 * box.unit, spread), -2);
  const double sd = 1 / std::sqrt(std::max(slice.location_curvature, flattest));
  const std::vector<Point> locations = location_rule(surface, rules, spread, sd);
  for (const Point& error :
       surface.problem.size() == 3 ? error_rule(rules, slice) : std::vector<Point>{{0, 1}}) {
    for (const Point& point : locations) {
      const double location = std::clamp(slice.top[0] + sd * point.offset, box.low[0], box.high[0]);
      nodes.push_back({{location, slice.top[1], slice.top[2] + error.offset},
                       slice.width * sd * point.volume * error.volume});
    }
  }
}

// Multiplies each volume by the posterior's density.
void weigh(const Surface& surface, std::vector<Node>& nodes) {
  std::vector<Parameters> parameters;
  parameters.reserve(nodes.size());
  for (const Node& node : nodes) parameters.push_back(surface.problem.at(node.theta));
  std::vector<double> logs(nodes.size());
  surface.status = likelihoods(surface.problem.readings, parameters, logs, surface.control);
  const double top = *std::max_element(logs.begin(), logs.end());
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    nodes[k].weight *= std::exp(logs[k] - top);
    if (surface.problem.family == Family::normal) continue;
    nodes[k].weight /= 1 + surface.box.resolution * std::exp(-nodes[k].theta[0]);
  }
}

std::vector<Node> in_order(std::vector<Node> nodes) {
  const Node heaviest = *std::max_element(
      nodes.begin(), nodes.end(), [](const Node& a, const Node& b) { return a.weight < b.weight; });
  const auto negligible = [&](const Node& node) { return !(node.weight > 1e-7 * heaviest.weight); };
  nodes.erase(std::remove_if(nodes.begin(), nodes.end(), negligible), nodes.end());
  const auto key = [&](const Node& node) {
    return std::make_tuple(node.theta[2] != heaviest.theta[2], node.theta[2], -node.weight);
  };
  std::stable_sort(nodes.begin(), nodes.end(),
                   [&](const Node& a, const Node& b) { return key(a) < key(b); });
  double total = 0;
  for (const Node& node : nodes) total += node.weight;
  for (Node& node : nodes) node.weight /= total;
  return nodes;
}

std::vector<Node> nodes_of(const Surface& surface, const std::vector<Slice>& slices) {
  if (!surface.status.ok()) return {};
  std::vector<Node> nodes;
  const HermiteRules rules;
  for (const Slice& slice : slices) add_nodes(surface, rules, slice, nodes);
  weigh(surface, nodes);
  return surface.status.ok() ? in_order(std::move(nodes)) : std::vector<Node>{};
}

// The standard error of the log spread.
double spread_error(const Optimum& optimum) {
  return optimum.no_spread ? HUGE_VAL : std::sqrt(optimum.covariance[1][1]);
}

}  // namespace

std::vector<Node> posterior_nodes(const Surface& surface, const Optimum& optimum) {
  const double error = spread_error(optimum);
  if (error < kGaussianError) return in_order(gaussian_nodes(optimum, surface.problem.size()));
  const auto ridge = error < 0.1 ? Ridge::find(surface, optimum) : std::nullopt;
  return nodes_of(surface, ridge ? ridge->even_slices(error) : searched_slices(surface, optimum));
}

std::vector<Node> coarse_nodes(const Surface& surface, const Optimum& optimum) {
  const double error = spread_error(optimum);
  if (error < 0.007) return in_order(axial_nodes(optimum, surface.problem.size()));
  const auto ridge =
      error >= kGaussianError && error < 0.05 ? Ridge::find(surface, optimum) : std::nullopt;
  return ridge ? nodes_of(surface, ridge->hermite_slices()) : std::vector<Node>{};
}

}  // namespace flawcast::thinning
