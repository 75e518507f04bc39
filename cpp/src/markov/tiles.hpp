// Lays the runs out in tiles for the vector loop.
//
// With correlated misses each crack draws a standard normal z once, and is then missed with the
// probability Phi((sqrt(rho) z + Phi^-1(miss)) / sqrt(1 - rho)). Each pair of a run and a node of
// the trapezoidal rule in z is a weighted run of its own, made as its tile is needed.
#pragma once

#include <vector>

#include "base/threads.hpp"
#include "markov/aligned.hpp"
#include "markov/kernels.hpp"
#include "markov/pathwise.hpp"

namespace flawcast::markov {

class Tiles {
 public:
  /// `inspected` has a flag for each age up to the horizon, and `levels` is the tree's depth.
  Tiles(const Runs& runs, std::vector<std::uint8_t> inspected, std::size_t levels);

  std::size_t count() const { return block_count(runs_.life.size(), runs_in_tile_) * slices_; }
  /// Makes this tile the current one.
  void load(std::size_t index);
  /// The current tile, with its runs' weights taken from a row that has one for every run.
  Tile weighted(const double* weights);

 private:
  void make_nodes();
  void load_misses(std::size_t age, std::size_t failed);
  void load_correlated_misses();

  const Runs& runs_;
  const std::vector<std::uint8_t> inspected_;
  const std::size_t ages_;  ///< How many have a probability of a miss.

  std::vector<double> node_weights_{1.0}, cubics_;
  MissTable table_{};
  /// A tile has `width_` nodes of each of its runs. Many nodes are cut into slices of that width.
  std::size_t width_ = 1, slices_ = 1, runs_in_tile_ = kTile;

  std::size_t first_ = 0, size_ = 0, first_node_ = 0;
  Aligned miss_, weights_, loss_;
  std::vector<double> totals_, scores_;
  std::vector<std::uint32_t> gone_;
};

}  // namespace flawcast::markov
