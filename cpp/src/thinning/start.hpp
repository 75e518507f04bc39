// Where a fit starts, and the box that it searches, from the components' least-squares slopes.
#pragma once

#include <vector>

#include "thinning/surface.hpp"

namespace flawcast::thinning {

/// Why the readings give no estimate.
enum class Refusal : int { none = 0, few_components, no_repeats, no_scatter, no_thinning };

Status status_of(Refusal refusal);

struct Start {
  Theta theta;
  Box box;
  Refusal refusal = Refusal::none;
  std::size_t seen = 0;  ///< Components with a reading after age 0, counted at least up to 100.
};

/// A fit starts from the moments of this many components. Far more start from a smaller fit.
inline constexpr std::size_t kSmallFit = 4096;

Status find_start(const Problem& problem, Start& start);

/// The mean rate.
double mean_rate(Family family, double location, double spread);

/// Fewer components that have nearly the same maximum as many.
class Reduced {
 public:
  /// Under a known normal error these are some hundreds of weighted pseudo-components, and else a
  /// sample.
  Status build(const Problem& full, const Control& control);
  /// A failure of the reduced problem, as one of the full problem.
  Status traced(Status status) const;

  Problem problem;

 private:
  void sample(std::size_t size);
  Status condense(const Control& control);

  std::size_t stride_ = 0;  ///< Of a sample.
  std::vector<std::int64_t> begin_, end_;
  std::vector<double> time_, value_, initial_, predicted_, weight_;
};

}  // namespace flawcast::thinning
