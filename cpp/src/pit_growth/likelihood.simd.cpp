// The likelihood of a record, and what each pit's earlier readings predict for its later ones.
#include "pit_growth/recursion.hpp"

namespace flawcast::pit_growth::FLAWCAST_LEVEL {
namespace {

FLAWCAST_INLINE Vec history_likelihood(const Model& model, const Recursion& recursion,
                                       const Meeting& meeting) {
  const Lanes before = recursion.forward(meeting.forward);
  const Lanes after = recursion.backward(meeting.backward);
  const double* row = model.row(meeting.row);
  const Band band = model.bands[meeting.row];
  Vec even(0.0), odd(0.0);
  std::size_t j = band.low;
  for (; j + 1 < band.high; j += 2) {
    even = xsimd::fma(before[j] * row[j], after[j], even);
    odd = xsimd::fma(before[j + 1] * row[j + 1], after[j + 1], odd);
  }
  return j < band.high ? xsimd::fma(before[j] * row[j], after[j], even + odd) : even + odd;
}

Vec record_log_likelihood(const Model& model, const Recursion& recursion) {
  Vec total = -recursion.expected_listings();
  recursion.run_backward();
  for (const Chunk& chunk : model.likelihood.chunks) {
    recursion.run_forward(chunk);
    Vec part(0.0);
    for (const Meeting& meeting : chunk.meetings) {
      const Vec log = floored_log(history_likelihood(model, recursion, meeting));
      part = xsimd::fma(log, Vec(model.counts[meeting.history]), part);
    }
    total += part;
  }
  return total;
}

using Moments = std::array<double, kPredictions>;

/// A state's chance of being listed, mean reading and mean square, summed over `lanes`.
Moments moments_of(const Model& model, const Listing& listing, Lanes state, std::size_t lanes) {
  const Vec total = dot(state, model.row(0), model.nodes) + 1e-300;
  const Vec listed = dot(state, listing.known.data(), model.nodes) + 1e-300;
  const Vec found[] = {listed / total, dot(state, listing.mean.data(), model.nodes) / listed,
                       dot(state, listing.square.data(), model.nodes) / listed};
  Moments sums{};
  for (std::size_t m = 0; m < kPredictions; ++m) {
    double each[kLanes];
    store(each, found[m]);
    for (std::size_t lane = 0; lane < lanes; ++lane) sums[m] += each[lane];
  }
  return sums;
}

void add_predictions(const Model& model, const Recursion& recursion, Chunk chunk, std::size_t lanes,
                     double* out) {
  for (Band& band : chunk.forward.needed) band = model.bands[0];
  recursion.run_forward(chunk);
  std::vector<Moments> moments(chunk.forward.needed.size());
  std::vector<Index> parents(moments.size());
  for (std::size_t k = 1; k < model.outages; ++k) {
    for (const Move& move : chunk.forward.cycles[k - 1]) {
      moments[move.to] = moments_of(model, model.listings[k], recursion.forward(move.to), lanes);
      parents[move.to] = move.from;
    }
  }
  for (const Meeting& meeting : chunk.meetings) {
    std::size_t entry = (meeting.history + std::size_t{1}) * model.outages;
    for (Index slot = meeting.forward; slot >= model.outages; slot = parents[slot]) {
      double* own = out + --entry * kPredictions;
      for (std::size_t m = 0; m < kPredictions; ++m) own[m] += moments[slot][m];
    }
  }
}

}  // namespace
}  // namespace flawcast::pit_growth::FLAWCAST_LEVEL

namespace flawcast::FLAWCAST_LEVEL {

namespace pit_growth_lanes = pit_growth::FLAWCAST_LEVEL;

void growth_log_likelihood(const pit_growth::Model& model, pit_growth::Batch& batch,
                           pit_growth::Workspace& work, double* out) {
  for (std::size_t lane = 0; lane < kMaxLanes; lane += kLanes) {
    pit_growth_lanes::Recursion recursion(model, model.likelihood, batch, lane, work);
    store(out + lane, pit_growth_lanes::record_log_likelihood(model, recursion));
    for (const std::size_t count : {pit_growth::kCount, pit_growth::kNewRate}) {
      store(batch.values[count] + lane, recursion.parameter(count));
    }
    store(batch.new_share_listed + lane, dot(recursion.new_masses(model.mean_span),
                                             model.listings.back().first.data(), model.nodes));
  }
}

void growth_predictions(const pit_growth::Model& model, const pit_growth::Batch& batch,
                        std::size_t draws, pit_growth::Workspace& work, double* out) {
  for (std::size_t lane = 0; lane < draws; lane += kLanes) {
    const pit_growth_lanes::Recursion recursion(model, model.present, batch, lane, work);
    for (const pit_growth::Chunk& chunk : model.present.chunks) {
      pit_growth_lanes::add_predictions(model, recursion, chunk, std::min(kLanes, draws - lane),
                                        out);
    }
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
