// The forward and backward recursions over the outages, for one set of parameters in each lane.
#pragma once

#include "pit_growth/distributions.hpp"

namespace flawcast::FLAWCAST_LEVEL::pit_growth_lanes {

class Recursion {
 public:
  /// Works on the batch's lanes from `lane` on, and keeps `spare` vectors for the caller. A
  /// workspace must always serve the same model, plan and `spare`, since its zeros are kept.
  Recursion(const Model& model, const Plan& plan, const Batch& batch, std::size_t lane,
            Workspace& work, std::size_t spare = 0)
      : model_(model), plan_(plan), stride_(model.padded + 1) {
    const std::size_t matrices = model.spans.size() * model.padded;
    const std::size_t slots = plan.forward_slots + plan.backward.needed.size();
    matrices_ = {work.reserve(((matrices + slots + kStates + 2) * stride_ + spare) * kLanes)};
    forward_ = matrices_ + matrices * stride_;
    backward_ = forward_ + plan.forward_slots * stride_;
    inputs_ = forward_ + slots * stride_;
    missed_ = inputs_ + kStates * stride_;
    masses_ = missed_ + stride_;
    for (std::size_t p = 0; p < kParameters; ++p) theta_[p] = load(batch.values[p] + lane);
    for (std::size_t s = 0; s < model.spans.size(); ++s) {
      growth(model.spans[s]).transitions(matrices_ + s * model.padded * stride_, stride_);
    }
    follow_unlisted(batch);
  }

  Vec parameter(std::size_t which) const { return theta_[which]; }
  CycleGrowth growth(double run) const {
    return {model_, theta_[kRate] * run, theta_[kVariation], theta_[kExponent]};
  }

  /// The expected number of first listings, over all outages.
  Vec expected_listings() const { return expected_listings_; }
  /// The intensity of pits that no outage has listed, just after the last.
  Lanes missed() const { return missed_; }
  Lanes forward(Index slot) const { return forward_ + slot * stride_; }
  Lanes backward(Index slot) const { return backward_ + slot * stride_; }
  Lanes spare() const { return masses_ + stride_; }

  void run_forward(const Chunk& chunk) const {
    for (std::size_t k = 0; k + 1 < model_.outages; ++k) carry<true>(chunk.forward, k, forward_);
  }

  void run_backward() const {
    for (std::size_t j = 0; j < model_.nodes; ++j) backward_.set(j, Vec(1.0));
    for (std::size_t k = model_.outages - 1; k-- > 0;) carry<false>(plan_.backward, k, backward_);
  }

 private:
  /// A tile of this many states by this many nodes stays in registers.
  static constexpr std::size_t kStates = 4, kTile = kLanes >= 8 ? 4 : 2;

  Lanes matrix(std::size_t cycle) const {
    return matrices_ + model_.span_of[cycle] * model_.padded * stride_;
  }

  /// The never-listed pits: before each outage in the first forward slots, and after the last.
  void follow_unlisted(const Batch& batch) {
    const std::size_t nodes = model_.nodes;
    if (batch.listable_new_rate) {
      weibull_masses(model_, theta_[kNewScale] * model_.mean_span, theta_[kNewShape], masses_);
      theta_[kNewRate] /= dot(masses_, model_.listings.back().first.data(), nodes) + 0.01;
    }
    weibull_masses(model_, theta_[kScale], theta_[kShape], masses_);
    if (batch.listable_count) {
      theta_[kCount] /= dot(masses_, model_.listings[0].first.data(), nodes) + 1e-4;
    }
    for (std::size_t j = 0; j < nodes; ++j) forward_.set(j, masses_[j] * theta_[kCount]);
    expected_listings_ = Vec(0.0);
    for (Index k = 0; k < model_.outages; ++k) {
      if (k) grow_unlisted(k - 1, forward(k));
      const double* listed = model_.listings[k].first.data();
      expected_listings_ += dot(forward(k), listed, nodes);
      for (std::size_t j = 0; j < nodes; ++j) missed_.set(j, forward(k)[j] * (1 - listed[j]));
    }
  }

  void grow_unlisted(std::size_t cycle, Lanes out) const {
    const double span = model_.spans[model_.span_of[cycle]];
    weibull_masses(model_, theta_[kNewScale] * span, theta_[kNewShape], masses_);
    const Vec arrivals = theta_[kNewRate] * span;
    for (std::size_t j = 0; j < model_.nodes; ++j) out.set(j, masses_[j] * arrivals);
    for (std::size_t i = 0; i < model_.nodes; ++i) {
      const Lanes row = matrix(cycle) + i * stride_;
      const Vec here = missed_[i];
      for (std::size_t j = i; j < model_.nodes; ++j) out.set(j, xsimd::fma(here, row[j], out[j]));
    }
  }

  /// Makes one cycle's moves, kStates at a time so that each entry of the matrix is loaded once.
  template <bool kForward>
  void carry(const Moves& moves, std::size_t cycle, Lanes slots) const {
    const std::vector<Move>& all = moves.cycles[cycle];
    for (std::size_t first = 0; first < all.size(); first += kStates) {
      Move group[kStates];
      Band given, needed;
      for (std::size_t s = 0; s < kStates; ++s) {
        group[s] = all[std::min(first + s, all.size() - 1)];
        given.include(model_.bands[group[s].row]);
        needed.include(moves.needed[group[s].to]);
      }
      Lanes out[kStates];
      for (std::size_t s = 0; s < kStates; ++s) {
        weigh(slots + group[s].from * stride_, group[s].row, given, inputs_ + s);
        out[s] = slots + group[s].to * stride_;
      }
      for (std::size_t node = needed.low / kTile * kTile; node < needed.high; node += kTile) {
        tile<kForward>(matrix(cycle), given, node, out);
      }
    }
  }

  /// A state times a row, interleaved with the other states of its group.
  FLAWCAST_INLINE void weigh(Lanes state, Index row, Band given, Lanes out) const {
    const Band own = model_.bands[row];
    const double* factors = model_.row(row);
    for (std::size_t j = given.low; j < own.low; ++j) out.set(j * kStates, Vec(0.0));
    for (std::size_t j = own.low; j < own.high; ++j) out.set(j * kStates, state[j] * factors[j]);
    for (std::size_t j = own.high; j < given.high; ++j) out.set(j * kStates, Vec(0.0));
  }

  template <bool kForward>
  FLAWCAST_INLINE void tile(Lanes matrix, Band given, std::size_t node,
                            const Lanes (&out)[kStates]) const {
    Vec sums[kStates][kTile];
    for (auto& state : sums) {
      for (Vec& sum : state) sum = Vec(0.0);
    }
    // Pits do not get shallower, so the matrix is zero below its diagonal.
    const std::size_t low = kForward ? given.low : std::max<std::size_t>(given.low, node);
    const std::size_t high =
        kForward ? std::min<std::size_t>(given.high, node + kTile) : given.high;
    const std::size_t along = kForward ? stride_ : 1, across = kForward ? 1 : stride_;
    const Lanes inputs = inputs_;
    for (std::size_t i = low; i < high; ++i) {
      Vec entries[kTile];
      for (std::size_t t = 0; t < kTile; ++t) entries[t] = matrix[i * along + (node + t) * across];
      for (std::size_t s = 0; s < kStates; ++s) {
        const Vec input = inputs[i * kStates + s];
        for (std::size_t t = 0; t < kTile; ++t) {
          sums[s][t] = xsimd::fma(input, entries[t], sums[s][t]);
        }
      }
    }
    for (std::size_t s = 0; s < kStates; ++s) {
      for (std::size_t t = 0; t < kTile; ++t) out[s].set(node + t, sums[s][t]);
    }
  }

  const Model& model_;
  const Plan& plan_;
  const std::size_t stride_;
  Lanes matrices_, forward_, backward_, inputs_, missed_, masses_;
  Vec theta_[kParameters], expected_listings_;
};

}  // namespace flawcast::FLAWCAST_LEVEL::pit_growth_lanes
