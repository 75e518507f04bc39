#include "pit_growth/proposal.hpp"

#include <cmath>

#include "pitting/variates.hpp"

namespace flawcast::pit_growth {
namespace {

constexpr std::size_t kFreedom = 7;  ///< The degrees of freedom of each t.
constexpr double kPointsPerComponent = 150;
constexpr double kInertia = 20;  ///< A component's last fit counts as this many points.
constexpr double kLeastShare = 0.03;
constexpr double kWidening = 1.15;  ///< A proposal that is too narrow costs more than one too wide.
constexpr double kLeastLogMass = -9;

double chi_square(double freedom, Random& random) {
  return 2 * pitting::GammaVariate(freedom / 2)(random);
}

/// The index at which the running sum of `share(index)` passes a uniform draw.
template <class Share>
std::size_t choose(std::size_t count, Random& random, Share share) {
  std::size_t index = 0;
  for (double rest = random.uniform(); index + 1 < count && (rest -= share(index)) > 0;) ++index;
  return index;
}

}  // namespace

Proposal::Proposal(std::vector<Mode> modes, std::size_t size) : size_(size) {
  std::stable_sort(modes.begin(), modes.end(),
                   [](const Mode& a, const Mode& b) { return a.log_mass > b.log_mass; });
  double total = 0;
  for (const Mode& mode : modes) {
    const double log_mass = mode.log_mass - modes[0].log_mass;
    if (!components_.empty() &&
        (log_mass < kLeastLogMass || membership(mode.point).distance[0] < 0.2)) {
      continue;
    }
    Component& component = components_.emplace_back();
    component.centre = mode.point;
    total += component.share = std::exp(log_mass / 3);  // the approximate masses are rough
    Matrix scale = mode.covariance;
    for (std::size_t i = 0; i < size; ++i) {
      component.scale[i][i] = component.lower[i][i] = 1;
      for (double& entry : scale[i]) entry *= kWidening;
    }
    set_scale(component, scale);
    tabulate();
  }
  for (Component& component : components_) component.share /= total;
  tabulate();
}

void Proposal::set_scale(Component& component, const Matrix& scale) const {
  Matrix lower{};
  if (!cholesky(scale, size_, lower)) return;  // rounding spoiled it, so the last one stays
  component.scale = scale;
  component.lower = lower;
}

void Proposal::tabulate() {
  for (std::size_t k = 0; k < components_.size(); ++k) {
    const Component& component = components_[k];
    const Point centre = solve_lower(component.lower, size_, component.centre);
    heights_[k] = component.share;
    for (std::size_t j = 0; j < size_; ++j) {
      Point unit{};
      unit[j] = 1;
      const Point column = solve_lower(component.lower, size_, unit);
      for (std::size_t i = j; i < size_; ++i) whitening_[i][j][k] = column[i];
      white_centres_[j][k] = centre[j];
      heights_[k] /= component.lower[j][j];
    }
  }
}

Proposal::Membership Proposal::membership(const Point& point) const {
  Each distance{}, factor, chance = heights_;
  for (std::size_t i = 0; i < size_; ++i) {
    Each white = white_centres_[i];
    for (std::size_t j = 0; j <= i; ++j) {
      for (std::size_t k = 0; k < kMostComponents; ++k) white[k] -= point[j] * whitening_[i][j][k];
    }
    for (std::size_t k = 0; k < kMostComponents; ++k) distance[k] += white[k] * white[k];
  }
  for (std::size_t k = 0; k < kMostComponents; ++k) factor[k] = kFreedom / (kFreedom + distance[k]);
  for (std::size_t n = 0; n < (kFreedom + size_) / 2; ++n) {
    for (std::size_t k = 0; k < kMostComponents; ++k) chance[k] *= factor[k];
  }
  double total = 1e-300;
  for (std::size_t k = 0; k < kMostComponents; ++k) {
    total += (kFreedom + size_) % 2 ? chance[k] *= std::sqrt(factor[k]) : chance[k];
  }
  for (double& each : chance) each *= 1 / total;
  return {chance, distance, total};
}

double Proposal::log_density(const Point& point) const {
  return std::log(membership(point).density);
}

Point Proposal::displaced(Point from, const Component& component, double size,
                          Random& random) const {
  for (std::size_t j = 0; j < size_; ++j) {
    const double z = size * random.normal();
    for (std::size_t i = j; i < size_; ++i) from[i] += component.lower[i][j] * z;
  }
  return from;
}

Point Proposal::draw(Random& random) const {
  const Component& component = components_[choose(
      components_.size(), random, [&](std::size_t k) { return components_[k].share; })];
  const double size = std::sqrt(kFreedom / chi_square(kFreedom, random));
  return displaced(component.centre, component, size, random);
}

Point Proposal::step(const Point& point, double stride, Random& random) const {
  // A t is a normal of random variance. Draw the component and the variance given the point, and
  // then take a Crank-Nicolson step, which leaves that normal unchanged.
  const Membership own = membership(point);
  const std::size_t k =
      choose(components_.size(), random, [&](std::size_t each) { return own.chance[each]; });
  const Component& component = components_[k];
  const double variance =
      (kFreedom + own.distance[k]) / chi_square(kFreedom + static_cast<double>(size_), random);
  Point kept = component.centre;
  const double memory = std::sqrt(1 - stride * stride);
  for (std::size_t i = 0; i < size_; ++i) kept[i] += memory * (point[i] - component.centre[i]);
  return displaced(kept, component, stride * std::sqrt(variance), random);
}

void Proposal::fit(const std::vector<Weighted>& sample) {
  double total = 0;
  for (const Weighted& each : sample) total += each.weight;
  improve(sample);
  for (int added = 0; added < 2 && components_.size() < kMostComponents; ++added) {
    if (total < kPointsPerComponent * static_cast<double>(components_.size())) break;
    split_widest();
  }
  improve(sample);
}

/// Halves the component of greatest share along its longest axis, which is where the data say
/// least and the posterior is least like a normal.
void Proposal::split_widest() {
  Component& parent =
      *std::max_element(components_.begin(), components_.end(),
                        [](const Component& a, const Component& b) { return a.share < b.share; });
  Point axis{};
  axis.fill(1);
  double variance = 0;
  for (int iteration = 0; iteration < 12; ++iteration) {  // the power method
    Point next{};
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < size_; ++j) next[i] += parent.scale[i][j] * axis[j];
    }
    variance = 0;
    for (const double x : next) variance = std::hypot(variance, x);
    for (std::size_t i = 0; i < kParameters; ++i) axis[i] = next[i] / variance;
  }
  Matrix scale = parent.scale;
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t j = 0; j < size_; ++j) scale[i][j] -= 0.4 * variance * axis[i] * axis[j];
  }
  set_scale(parent, scale);
  parent.share /= 2;
  Component twin = parent;
  for (std::size_t i = 0; i < size_; ++i) {
    parent.centre[i] += 0.7 * std::sqrt(variance) * axis[i];
    twin.centre[i] -= 0.7 * std::sqrt(variance) * axis[i];
  }
  components_.push_back(twin);
  tabulate();
}

void Proposal::improve(const std::vector<Weighted>& sample) {
  struct Sums {
    double points = 0, pull = 0;
    Point first{};
    Matrix second{};
  };
  std::vector<Sums> sums(components_.size());
  double total = 1e-300;
  for (const Weighted& each : sample) {
    const Membership own = membership(each.point);
    for (std::size_t k = 0; k < sums.size(); ++k) {
      const double weight = each.weight * own.chance[k];
      const double pull =
          weight * (kFreedom + static_cast<double>(size_)) / (kFreedom + own.distance[k]);
      if (own.chance[k] < 0.01) continue;
      total += weight;
      sums[k].points += weight;
      sums[k].pull += pull;
      Point offset;
      for (std::size_t i = 0; i < kParameters; ++i) {
        offset[i] = each.point[i] - components_[k].centre[i];
        sums[k].first[i] += pull * offset[i];
        for (std::size_t j = 0; j <= i; ++j) sums[k].second[i][j] += pull * offset[i] * offset[j];
      }
    }
  }
  for (std::size_t k = 0; k < sums.size(); ++k) {
    Component& component = components_[k];
    const Sums& own = sums[k];
    const double pull = own.pull + kInertia;
    Matrix scale{};
    for (std::size_t i = 0; i < size_; ++i) {
      component.centre[i] += own.first[i] / pull;
      for (std::size_t j = 0; j <= i; ++j) {
        const double spread = own.second[i][j] - own.first[i] * own.first[j] / pull;
        scale[i][j] = scale[j][i] =
            (kWidening * spread + kInertia * component.scale[i][j]) / (own.points + kInertia);
      }
    }
    set_scale(component, scale);
    component.share =
        kLeastShare + (1 - kLeastShare * static_cast<double>(sums.size())) * own.points / total;
  }
  tabulate();
}

}  // namespace flawcast::pit_growth
