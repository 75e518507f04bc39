#include "pitting/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/threads.hpp"

namespace flawcast::pitting {
namespace {

constexpr double kStandardShare = 0.03, kEvenShare = 0.1, kIdleMass = 3e-3;
constexpr double kMostWeight = 0.02;  // so that one stray point cannot undo the fit
constexpr int kFittingSteps = 4;

/// Fills in the Cholesky factor of the scatter, its inverse and the peak density.
void factorise(Component& c, std::size_t dimensions) {
  const double half = static_cast<double>(dimensions) / 2;
  c.peak =
      std::tgamma(kFreedom / 2 + half) / std::tgamma(kFreedom / 2) / std::pow(kFreedom * kPi, half);
  for (std::size_t i = 0; i < dimensions; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double rest = c.scatter[i][j];
      for (std::size_t k = 0; k < j; ++k) rest -= c.root[i][k] * c.root[j][k];
      c.root[i][j] = j < i ? rest / c.root[j][j] : std::sqrt(std::max(rest, 1e-18));
    }
    for (std::size_t j = 0; j <= i; ++j) {
      double rest = i == j;
      for (std::size_t k = j; k < i; ++k) rest -= c.root[i][k] * c.inverse_root[k][j];
      c.inverse_root[i][j] = rest / c.root[i][i];
    }
    c.peak /= c.root[i][i];
  }
}

/// The maximisation step. A component with few points stays near its `earlier` scatter.
void maximise(Component& c, const Moments& m, const Matrix& earlier, std::size_t dimensions) {
  if (!(m.squared_mass > 1e-200)) return;
  const double points = m.mass * m.mass / m.squared_mass;
  const double trust = points / (points + static_cast<double>(dimensions) + 2);
  for (std::size_t i = 0; i < dimensions; ++i) {
    c.mean[i] += m.first[i] / m.precision;
    for (std::size_t j = 0; j <= i; ++j) {
      const double found = (m.second[i][j] - m.first[i] * m.first[j] / m.precision) / m.mass;
      c.scatter[i][j] = trust * found + (1 - trust) * earlier[i][j];
    }
  }
  factorise(c, dimensions);
}

/// The points whose weight is not negligible, in whole vectors.
struct Heavy {
  Heavy(const Doubles& all, const Doubles& all_weights) {
    const std::size_t size = all_weights.size(), dimensions = all.size() / size;
    const double total = std::accumulate(all_weights.begin(), all_weights.end(), 0.0);
    std::vector<std::size_t> kept;
    for (std::size_t i = 0; i < size; ++i) {
      if (all_weights[i] * static_cast<double>(size) > 0.02 * total) kept.push_back(i);
    }
    weights.resize(block_count(kept.size(), kMaxLanes) * kMaxLanes);
    points.resize(dimensions * weights.size());
    for (std::size_t j = 0; j < kept.size(); ++j) {
      weights[j] = std::min(all_weights[kept[j]] / total, kMostWeight);
      for (std::size_t k = 0; k < dimensions; ++k) {
        points[k * weights.size() + j] = all[k * size + kept[j]];
      }
    }
  }

  Vector pick(Random& random) const {
    double left = random.uniform() * std::accumulate(weights.begin(), weights.end(), 0.0);
    std::size_t j = 0;
    while (j + 1 < weights.size() && (left -= weights[j]) > 0) ++j;
    Vector point{};
    for (std::size_t k = 0; j + k * weights.size() < points.size(); ++k) {
      point[k] = points[j + k * weights.size()];
    }
    return point;
  }

  Doubles points, weights;
};

}  // namespace

Mixture::Mixture(std::size_t size) : dimensions(size), components(1) {
  components[0].share = 1;
  for (std::size_t i = 0; i < size; ++i) components[0].scatter[i][i] = 1;
  factorise(components[0], size);
}

void Mixture::fit(const Doubles& points, const Doubles& weights, std::size_t count,
                  Random& random) {
  const Heavy heavy(points, weights);
  const double even = kEvenShare / static_cast<double>(count);
  const Component largest =
      *std::max_element(components.begin(), components.end(),
                        [](const Component& a, const Component& b) { return a.share < b.share; });
  components.resize(count + 1);
  components[0].share = kStandardShare;
  for (std::size_t c = 1; c <= count; ++c) {
    if (components[c].share > even + kIdleMass) continue;
    components[c] = largest;  // a new or idle component starts again where the weight is
    components[c].mean = heavy.pick(random);
    components[c].share = 1 / static_cast<double>(count);
  }
  const std::vector<Component> earlier = components;
  std::vector<Moments> moments(count + 1);
  for (int step = 0; step < kFittingSteps; ++step) {
    FLAWCAST_DISPATCH(pit_mixture_moments)(*this, heavy.points.data(), heavy.weights, &moments[0]);
    double total = 1e-300;
    for (std::size_t c = 1; c <= count; ++c) total += moments[c].mass;
    for (std::size_t c = 1; c <= count; ++c) {
      maximise(components[c], moments[c], earlier[c].scatter, dimensions);
      components[c].share = even + (1 - kStandardShare - kEvenShare) * moments[c].mass / total;
    }
  }
}

void Mixture::draw(LaneStreams& streams, std::size_t count, double* points) const {
  Doubles choices(count), factors(count), reached;
  FLAWCAST_DISPATCH(pit_normals)(streams, points, dimensions * count);
  FLAWCAST_DISPATCH(pit_uniforms)(streams, choices.data(), count);
  FLAWCAST_DISPATCH(pit_student_factors)(streams, factors.data(), count);
  double sum = 0;
  for (std::size_t c = 0; c + 1 < components.size(); ++c) {
    reached.push_back(sum += components[c].share);
  }
  for (std::size_t i = 0; i < count; ++i) {
    std::size_t chosen = 0;
    for (const double edge : reached) chosen += choices[i] > edge;
    const Component& c = components[chosen];
    for (std::size_t k = dimensions; k-- > 0;) {
      double offset = 0;
      for (std::size_t j = 0; j <= k; ++j) offset += c.root[k][j] * points[j * count + i];
      points[k * count + i] = c.mean[k] + factors[i] * offset;
    }
  }
}

}  // namespace flawcast::pitting
