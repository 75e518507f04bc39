// The posterior in the sampler's coordinates, which make it as near to a normal as they can.
#pragma once

#include "pit_growth/kernels.hpp"

namespace flawcast::pit_growth {

/// A coordinate for each free parameter, and then zeros. One unit is about one sd of the prior.
using Point = std::array<double, kParameters>;

struct Evaluated {
  Point point{};
  double log_posterior = 0;
  Parameters parameters{};
};

/// A normal factor in one coordinate. Evenly spaced windows add up to a constant, so they cut the
/// posterior into parts, each of which is nearer to a normal than the whole.
struct Window {
  std::size_t coordinate = 0;
  double centre = 0, precision = 0;

  double log_factor(const Point& point) const {
    return -precision * (point[coordinate] - centre) * (point[coordinate] - centre) / 2;
  }
};

class Posterior {
 public:
  Posterior(const Model& model, const Parameters& fixed);

  std::size_t size() const { return free_.size(); }
  /// Sets the log posterior and the parameters of each point.
  void evaluate(Span<Evaluated> points, Workspace& work, Job& job) const;
  /// Windows on the share of first listings that is due to new pits, from none to all. If the rate
  /// of new pits is fixed there is one, which is flat.
  std::vector<Window> windows() const;
  /// A point in a window from which to look for its mode.
  Point start(const Window& window) const;

 private:
  bool is_free(std::size_t parameter) const;
  double place(const Point& point, Batch& batch, std::size_t lane) const;

  const Model& model_;
  Parameters fixed_;
  std::vector<std::size_t> free_;
  double later_listings_ = 1;
};

}  // namespace flawcast::pit_growth
