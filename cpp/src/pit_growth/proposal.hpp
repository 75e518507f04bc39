// A mixture of multivariate t distributions that is fitted to the posterior during the warm-up.
#pragma once

#include "base/random.hpp"
#include "pit_growth/mode.hpp"

namespace flawcast::pit_growth {

struct Weighted {
  Point point;
  double weight;
};

class Proposal {
 public:
  /// Starts from the normal approximations at the modes.
  Proposal(std::vector<Mode> modes, std::size_t size);

  double log_density(const Point& point) const;
  Point draw(Random& random) const;

  /// A move from `point` that is reversible for this mixture, so it is accepted just as an
  /// independent draw is. A `stride` near zero stays close, and one of 1 forgets the point.
  Point step(const Point& point, double stride, Random& random) const;

  /// Improves the fit by expectation-maximisation. The weights add up to the effective size of the
  /// sample, and a larger one earns more components.
  void fit(const std::vector<Weighted>& sample);

 private:
  static constexpr std::size_t kMostComponents = 8;

  using Each = std::array<double, kMostComponents>;

  struct Component {
    double share = 0;
    Point centre{};
    Matrix scale{}, lower{};
  };
  /// How a point lies to each component.
  struct Membership {
    Each chance, distance;
    double density;
  };

  void tabulate();
  void set_scale(Component& component, const Matrix& scale) const;
  Membership membership(const Point& point) const;
  Point displaced(Point from, const Component& component, double size, Random& random) const;
  void split_widest();
  void improve(const std::vector<Weighted>& sample);

  std::size_t size_;
  std::vector<Component> components_;
  /// The components side by side, for `membership`.
  std::array<std::array<Each, kParameters>, kParameters> whitening_{};
  std::array<Each, kParameters> white_centres_{};
  Each heights_{};
};

}  // namespace flawcast::pit_growth
