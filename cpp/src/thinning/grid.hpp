// Integration over the rate on a grid that many components share, under normal error.
//
// Components are sorted so that those of a tile have posteriors of like place and width. Each
// node's density of rates is then tabulated once for the tile, on an even grid in x, the log rate
// or for the normal family the rate. A component's integral under a node, and its posterior
// averaged over the nodes, are products of that table with its likelihood on the grid.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "thinning/normal_error.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

inline constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();

/// What the grid must resolve.
enum class Purpose {
  integrals,   ///< Each node's integral.
  posteriors,  ///< The cumulative posterior between grid points, which takes twice as many.
};

/// The parameters' nodes, in the form that the grid uses. The first is the main one.
struct GridNodes {
  struct Node {
    FLAWCAST_INLINE Vec z(Vec x) const { return (x - population.location) * inverse_spread; }

    Standardised population;
    double inverse_spread;
    double weight, importance;  ///< The second is how much the node's own accuracy matters.
    double sharpness;           ///< Its error's precision over the main node's.
  };
  /// Neighbours with the same error.
  struct Group {
    double error_sd;
    std::size_t first, last;
  };

  GridNodes(const Population& population, Purpose purpose);

  const Standardised& main() const { return nodes[0].population; }
  bool in_logs() const { return main().family != Family::normal; }
  FLAWCAST_INLINE Vec rate(Vec x) const { return in_logs() ? bounded_exp(x) : x; }

  Purpose purpose;
  Error error;
  std::vector<Node> nodes;
  std::vector<Group> groups;
  /// How much sharper than under the main node the prior's curvature and the likelihood can be.
  double extra_curvature = 0, extra_sharpness = 1;
};

/// Up to kLanes components. Spare lanes repeat the last.
struct Lanes {
  FLAWCAST_INLINE Mask used() const { return lane_numbers() < Vec(static_cast<double>(count)); }

  std::size_t component[kLanes], count;
  LineSums sums;
};

/// The points low + j * step, for j below size.
struct GridShape {
  double low, step;
  std::size_t size;
};

/// A block of components, sorted by the width and then the place of their posteriors.
class SortedBlock {
 public:
  Status sort(const Readings& readings, const GridNodes& nodes, Range components);

  std::size_t size() const { return order_.size(); }
  /// Where the tile that starts at this rank ends. Equal components stay in one tile, and so get
  /// equal answers.
  std::size_t tile_end(std::size_t first) const;
  /// A grid that should serve these ranks.
  GridShape shape_for(const GridNodes& nodes, Range ranks) const;
  /// The first vector of these ranks.
  void gather(Range ranks, Lanes& lanes) const;

 private:
  struct Tile {
    LineSums sums;
    double slope[kTile], precision[kTile], peak[kTile], width[kTile];
  };
  struct Member {
    NormalLikelihood likelihood;
    double peak, width;  ///< In x, under the main node.
  };

  static void locate(const GridNodes& nodes, double wall_sd, std::size_t count, Tile& tile,
                     std::uint32_t* keys);
  Member member(std::size_t rank) const;
  static double edge(const GridNodes& nodes, const Member& member, double side);
  static double step(const GridNodes& nodes, const Member& member);

  std::size_t first_ = 0;
  std::unique_ptr<Tile[]> tiles_;
  std::vector<std::uint32_t> order_;        ///< By rank: the sort key, above the slot in the block.
  std::vector<double> low_, high_, width_;  ///< By rank: a posterior's rough ends and its width.
};

/// The ways in which a grid was not good enough.
struct Shortfall {
  explicit operator bool() const { return low || high || coarse; }

  bool low = false, high = false, coarse = false;
};

/// Each node's density on a grid, and then the integrals of one vector of components at a time.
class SharedGrid {
 public:
  /// Points on each side of the running sums, for a stencil that reaches past the grid's ends.
  static constexpr std::size_t kMargin = 8;

  SharedGrid(const GridNodes& nodes, double wall_sd);

  /// Returns false if the table would be too large.
  bool tabulate(const GridShape& shape);
  /// Fills the members below.
  Shortfall integrate(const Lanes& lanes);

  const GridNodes& nodes;
  GridShape shape{};
  Mask good;
  std::vector<NormalLikelihood> likelihoods;  ///< For each group.
  /// For each node, the sum over the grid of its prior times the likelihood, each over its peak.
  std::vector<Vec> masses;

  // For the purpose `posteriors`:
  /// For each node, its weight over its integral. The posterior's mass in one step of the grid is
  /// the sum of these times each node's prior and likelihood, both divided by their peaks.
  std::vector<Vec> coefficients;
  std::vector<Vec> running;  ///< The mass up to each point, after kMargin zeros.
  Vec total, outside;        ///< The mass on the grid, and a bound on the rest.
  Vec mean, variance;        ///< Of the rate.
  Mask moments_good;

 private:
  struct Checks;

  std::array<Vec, 2> fill_values(const NormalLikelihood& likelihood);
  template <std::size_t N, std::size_t kStride>
  void integrate_nodes(std::size_t first, Checks& checks);
  template <std::size_t kStride>
  Checks integrate_group(const GridNodes::Group& group);
  void add_density(const GridNodes::Group& group, bool is_first);
  void accumulate();

  const double wall_sd_;
  std::vector<double> rates_, table_;
  std::vector<double> beyond_[2];  ///< A bound on each node's prior mass outside each end.
  std::vector<Vec> values_, density_;
};

/// Calls `Shortfall work(Range ranks, bool tabulated, bool last_try)` for each tile, and again on a
/// better grid while it reports a shortfall. On the last try it must deal with every component.
template <class Work>
void for_each_tile(const SortedBlock& block, SharedGrid& grid, Job& job, Work work) {
  constexpr int kTries = 3;
  for (Range ranks{0, 0}; ranks.last < block.size() && job.advance(0);) {
    ranks = {ranks.last, block.tile_end(ranks.last)};
    GridShape shape = block.shape_for(grid.nodes, ranks);
    for (int tries = 1;; ++tries) {
      const bool tabulated = grid.tabulate(shape), last_try = !tabulated || tries == kTries;
      const Shortfall shortfall = work(ranks, tabulated, last_try);
      if (last_try || !shortfall) break;
      const std::size_t more = kMaxLanes * block_count(shape.size, 4 * kMaxLanes);
      if (shortfall.low) shape.low -= static_cast<double>(more) * shape.step;
      shape.size += more * (shortfall.low + shortfall.high);
      if (shortfall.coarse) {
        const std::size_t finer = shape.size + 2 * more;
        shape.step *= static_cast<double>(shape.size - 1) / static_cast<double>(finer - 1);
        shape.size = finer;
      }
    }
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
