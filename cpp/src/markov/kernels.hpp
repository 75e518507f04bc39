// The vector loops of the Markov and pathwise models. They trust their input.
#pragma once

#include "base/dispatch.hpp"
#include "flawcast/markov.hpp"

namespace flawcast::markov {

/// Returns what an inspection finds to sound. Each vector level gets a private copy.
static inline void inspect(Span<const double> detection, double* states) {
  double found = 0;
  for (std::size_t i = 1; i + 1 < detection.size(); ++i) {
    found += states[i] * detection[i];
    states[i] *= 1 - detection[i];
  }
  states[0] += found;
}

/// Rows that each go through a matrix of their own: `out[i] = in[i] x table[choice[i]]`.
/// Every row has `rows + 1` entries, and is padded to a whole number of vectors.
struct Products {
  const double* table;
  const std::uint32_t* choice;
  const double* in;
  double* out;
  std::size_t count, rows;
};

/// A crack's age at a moment of interest, after the inspections that its ancestors stand for.
struct Visit {
  std::int32_t age, previous_age;  ///< The second is that of the parent, or -1.
  std::uint32_t level;             ///< The number of ancestors.
  std::uint32_t after;             ///< The next visit that is not a descendant.
  bool inspected;                  ///< Whether `missed` is needed.
  double failed;                   ///< The weight that has failed since the parent.
  double lost;                     ///< The same, with each run counted by its loss.
  double missed;                   ///< The weight left after an inspection here.
};

/// Runs are taken in tiles of this many, so that the work stays in the cache.
inline constexpr std::size_t kTile = 256;

/// Up to kTile runs, in order of life, and padded with zeros.
struct Tile {
  const double* miss;         ///< (ages, kTile), zero once a run has failed.
  const std::uint32_t* gone;  ///< At age + 1, how many of the runs have failed by that age.
  const double* loss;         ///< Null if every failure counts for one.
  std::size_t count;
  double* weights;  ///< (levels + 1, kTile) of room, with the runs' weights in the first row.
  double* totals;   ///< levels + 1 of room.
};

/// The normal distribution function as cubics in cells. One crack's misses at consecutive nodes are
/// `1 << shift` cells apart, so the cells are stored in that many interleaved phases, and a vector
/// of nodes reads consecutive entries.
struct MissTable {
  const double* cubics;  ///< (phases, 4, length), in powers of the offset from a cell's centre.
  std::size_t length, shift;
  double cells_per_score, origin, last_cell;  ///< The first node's cell, for a miss's normal score.
};

}  // namespace flawcast::markov

namespace flawcast {

/// Finds the first column at which each path has reached each edge, or `columns` if it never does.
/// Returns the number of paths before the first that is not finite and rising from the first edge.
FLAWCAST_PER_LEVEL(std::size_t find_arrivals(const markov::Paths& paths, Span<const double> edges,
                                             std::uint32_t* arrivals));
FLAWCAST_PER_LEVEL(void propagate_chain(const markov::Chain& chain,
                                        Span<const std::uint8_t> schedule, double* states));
FLAWCAST_PER_LEVEL(void multiply_each(const markov::Products& products));
FLAWCAST_PER_LEVEL(bool are_probabilities(Span<const double> values));
/// Replaces probabilities by their normal scores, with -1000 for 0 and 1000 for 1.
FLAWCAST_PER_LEVEL(void to_normal_scores(Span<double> values));
/// For each of the scores in turn, writes the probability of a miss at `count` nodes from the node
/// `first`. The count is a multiple of kMaxLanes.
FLAWCAST_PER_LEVEL(void misses_at_nodes(const markov::MissTable& table, Span<const double> scores,
                                        std::size_t first, std::size_t count, double* misses));
/// Adds a tile's share to each visit. The visits are a tree, in depth-first order.
FLAWCAST_PER_LEVEL(void visit_tile(const markov::Tile& tile, Span<markov::Visit> visits));

}  // namespace flawcast
