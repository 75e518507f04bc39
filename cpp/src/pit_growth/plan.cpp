// Orders the recursion so that histories share as much of it as they can. Rounded readings allow
// few distinct beginnings and few distinct endings, so a long list costs little more than one short
// sum for each history.
#include <unordered_map>

#include "pit_growth/model.hpp"

namespace flawcast::pit_growth {
namespace {

/// Nodes in all the slots of a chunk, and in all the backward slots. Each takes a vector.
constexpr std::size_t kChunkNodes = 1 << 13, kBackwardNodes = 1 << 19;
constexpr std::size_t kMostBackwardCycles = 3;

class Planner {
 public:
  /// Forward and backward states meet at outage `split`, or as near to it as a history reaches.
  /// With `to_present`, they all meet at the last outage.
  Planner(const Model& model, std::size_t split, bool to_present) : model_(model) {
    plan_.backward = {std::vector<std::vector<Move>>(model.outages - 1), {Band{}}};
    plan_.forward_slots = model.outages;
    for (Index h = 0; h < model.histories; ++h) {
      const Index* rows = &model.entries[h * model.outages];
      std::size_t first = 0, last = model.outages - 1;
      while (!rows[first]) ++first;
      while (!to_present && !rows[last]) --last;
      add(h, rows, first, std::clamp(split, first, last), last);
    }
  }

  std::size_t moves() const { return moves_; }
  bool fits() const { return plan_.backward.needed.size() * model_.nodes <= kBackwardNodes; }
  Plan take() { return std::move(plan_); }

 private:
  void add(Index history, const Index* rows, std::size_t first, std::size_t middle,
           std::size_t last) {
    Chunk& chunk = open_chunk();
    Index forward = static_cast<Index>(first), backward = 0;
    for (std::size_t k = first; k < middle; ++k) {
      Move& latest = path_[k];
      if (latest.from != forward || latest.row != rows[k]) {
        latest = add_move(chunk.forward, k, forward, rows[k]);
      }
      forward = latest.to;
    }
    for (std::size_t k = last; k > middle; --k) {
      // Row 0 serves every outage, but it never ends a history, so its slot tells the outage.
      Index& slot = endings_[std::uint64_t{backward} << 32 | rows[k]];
      if (!slot) slot = add_move(plan_.backward, k - 1, backward, rows[k]).to;
      backward = slot;
    }
    chunk.forward.needed[forward].include(model_.bands[rows[middle]]);
    plan_.backward.needed[backward].include(model_.bands[rows[middle]]);
    chunk.meetings.push_back({forward, rows[middle], backward, history});
    plan_.forward_slots = std::max(plan_.forward_slots, chunk.forward.needed.size());
  }

  Chunk& open_chunk() {
    const std::size_t most = std::max(kChunkNodes / model_.nodes, 32 + 4 * model_.outages);
    if (plan_.chunks.empty() || plan_.chunks.back().forward.needed.size() >= most) {
      const std::size_t outages = model_.outages;
      plan_.chunks.push_back(
          {{std::vector<std::vector<Move>>(outages - 1), std::vector<Band>(outages)}, {}});
      path_.assign(outages, {kNone, kNone, kNone});
    }
    return plan_.chunks.back();
  }

  Move add_move(Moves& moves, std::size_t cycle, Index from, Index row) {
    const Move move{from, row, static_cast<Index>(moves.needed.size())};
    moves.cycles[cycle].push_back(move);
    moves.needed[from].include(model_.bands[row]);
    moves.needed.emplace_back();
    ++moves_;
    return move;
  }

  const Model& model_;
  Plan plan_;
  std::vector<Move> path_;  ///< The latest forward move of each cycle.
  std::unordered_map<std::uint64_t, Index> endings_;
  std::size_t moves_ = 0;
};

/// Puts moves with like bands side by side, since the recursion takes them several at a time.
void sort_by_band(const Model& model, Moves& moves) {
  for (std::vector<Move>& cycle : moves.cycles) {
    std::stable_sort(cycle.begin(), cycle.end(), [&](const Move& a, const Move& b) {
      const Band x = model.bands[a.row], y = model.bands[b.row];
      return x.high != y.high ? x.high < y.high : x.low < y.low;
    });
  }
}

}  // namespace

void make_plans(Model& model) {
  const std::size_t last = model.outages - 1;
  model.present = Planner(model, last, true).take();
  std::size_t fewest = ~std::size_t{0};
  for (std::size_t back = 0; back <= std::min(last, kMostBackwardCycles); ++back) {
    Planner planner(model, last - back, false);
    if (planner.moves() >= fewest || !planner.fits()) break;
    fewest = planner.moves();
    model.likelihood = planner.take();
  }
  for (Plan* plan : {&model.likelihood, &model.present}) {
    sort_by_band(model, plan->backward);
    for (Chunk& chunk : plan->chunks) sort_by_band(model, chunk.forward);
  }
}

}  // namespace flawcast::pit_growth
