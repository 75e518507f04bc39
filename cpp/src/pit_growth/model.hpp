// A record on a grid of depths, and the order in which the recursion works through it.
#pragma once

#include <algorithm>

#include "base/mills_ratio.hpp"
#include "pit_growth/growth.hpp"

namespace flawcast::pit_growth {

using Index = std::uint32_t;
inline constexpr Index kNone = ~Index{0};

/// The nodes from `low` up to, but not including, `high`.
struct Band {
  Index low = kNone, high = 0;

  void include(Band other) { *this = {std::min(low, other.low), std::max(high, other.high)}; }
};

/// One pit's state carried across one cycle: it takes a row's factor, and then grows.
struct Move {
  Index from, row, to;  ///< `from` and `to` are slots.
};

/// A history's likelihood is the sum over nodes of a forward state, a row and a backward state.
struct Meeting {
  Index forward, row, backward, history;
};

/// Moves for each cycle, and the nodes of each slot that are ever read.
struct Moves {
  std::vector<std::vector<Move>> cycles;
  std::vector<Band> needed;
};

/// Histories whose forward states fit the cache together. Its first slots hold the never-listed
/// pits just before each outage.
struct Chunk {
  Moves forward;
  std::vector<Meeting> meetings;
};

/// Histories that start alike share forward states, and those that end alike backward ones.
/// Backward slot 0 is all ones.
struct Plan {
  std::vector<Chunk> chunks;
  Moves backward;
  std::size_t forward_slots = 0;
};

/// One outage, at each node.
struct Listing {
  std::vector<double> first;         ///< The chance that a pit not yet known is listed.
  std::vector<double> known;         ///< The same for a known pit.
  std::vector<double> mean, square;  ///< Of a known pit's reading, times `known`.
};

struct Model {
  double step = 0;
  std::size_t nodes = 0;   ///< The last lies one step past the wall, and absorbs.
  std::size_t padded = 0;  ///< `nodes`, rounded up to whole tiles.
  std::size_t outages = 0, histories = 0;
  bool revisit = false;
  double first_listed = 0;  ///< Pits in the first outage's list.

  std::vector<double> spans;   ///< The distinct lengths of cycles.
  std::vector<Index> span_of;  ///< For each cycle.
  double mean_span = 0;
  std::vector<double> steps, log_steps;  ///< One step, two steps and so on, and their logs.
  std::vector<double> log_edges;         ///< Log of the top of each node's cell.
  std::vector<double> log_sizes;  ///< Log of (depth + 0.05) / 0.25, whose power scales growth.
  /// A polynomial for the normal tail over its density: see `stop_loss`.
  std::array<double, mills::kTerms> mills_ratio{};

  std::vector<Listing> listings;
  std::vector<double> rows;    ///< The chance of each distinct entry at each node. Row 0 is ones.
  std::vector<Band> bands;     ///< Where each row is not negligible.
  std::vector<Index> entries;  ///< The row of each history at each outage.
  std::vector<double> counts;

  Plan likelihood;  ///< The cheapest way to every history's likelihood.
  Plan present;     ///< Carries every history forward to the last outage.

  const double* row(Index which) const { return rows.data() + which * nodes; }
};

/// At each node, the chance of being listed with at least this reading. A known pit is found for
/// certain if the record says that known pits are measured again.
std::vector<double> chance_read_from(const Model& model, const Outage& outage, double reading,
                                     bool known);

void check(const Outage& outage);

/// Sets the model's two plans.
void make_plans(Model& model);

}  // namespace flawcast::pit_growth
