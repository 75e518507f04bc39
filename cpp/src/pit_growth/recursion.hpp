// The forward and backward recursions over the outages, for one set of parameters in each lane.
#pragma once

#include "pit_growth/distributions.hpp"

namespace flawcast::pit_growth::FLAWCAST_LEVEL {

class Recursion {
 public:
  /// Works on the batch's lanes from `lane` on, and keeps `spare` vectors for the caller. A
  /// workspace must always serve the same model, plan and `spare`, since its zeros are kept.
  Recursion(const Model& model, const Plan& plan, const Batch& batch, std::size_t lane,
            Workspace& work, std::size_t spare = 0)
      : model_(model), plan_(plan), stride_(model.padded + 1) {
    const std::size_t matrices = model.spans.size() * model.padded;
    const std::size_t slots = plan.forward_slots + plan.backward.needed.size();
    const std::size_t others = kStates + model.outages + 2;
    matrices_ = {work.reserve(((matrices + slots + others) * stride_ + spare) * kLanes)};
    forward_ = matrices_ + matrices * stride_;
    backward_ = forward_ + plan.forward_slots * stride_;
    inputs_ = forward_ + slots * stride_;
    young_ = inputs_ + kStates * stride_;
    missed_ = young_ + model.outages * stride_;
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

  /// The depths of a cycle's new pits at its end. They last until the next call.
  Lanes new_masses(double span) {
    if (span != masses_span_) {
      weibull_masses(model_, theta_[kNewScale] * span, theta_[kNewShape], masses_);
    }
    masses_span_ = span;
    return masses_;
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
  /// They are linear in the two counts, so old and new pits are followed apart and then added.
  void follow_unlisted(const Batch& batch) {
    const std::size_t nodes = model_.nodes, outages = model_.outages;
    const Lanes old = forward_, young = young_;
    weibull_masses(model_, theta_[kScale], theta_[kShape], old);
    const Vec old_first = dot(old, model_.listings[0].first.data(), nodes);
    Vec old_listed = old_first, young_listed(0.0);
    for (std::size_t j = 0; j < nodes; ++j) young.set(j, Vec(0.0));
    for (std::size_t k = 1; k < outages; ++k) {
      grow_unlisted(k - 1, old + (k - 1) * stride_, young + (k - 1) * stride_);
      old_listed += dot(old + k * stride_, model_.listings[k].first.data(), nodes);
      young_listed += dot(young + k * stride_, model_.listings[k].first.data(), nodes);
    }
    if (batch.count_as_listings) theta_[kCount] /= old_first + 1e-4;
    if (batch.new_rate_as_listings) theta_[kNewRate] /= young_listed + 1e-4;
    expected_listings_ = theta_[kCount] * old_listed + theta_[kNewRate] * young_listed;
    for (std::size_t k = 0; k < outages; ++k) {
      for (std::size_t j = k * stride_; j < k * stride_ + nodes; ++j) {
        forward_.set(j, xsimd::fma(old[j], theta_[kCount], young[j] * theta_[kNewRate]));
      }
    }
    const Lanes last = forward_ + (outages - 1) * stride_;
    const double* listed = model_.listings.back().first.data();
    for (std::size_t j = 0; j < nodes; ++j) missed_.set(j, last[j] * (1 - listed[j]));
  }

  /// From just before one outage to just before the next, whose slots follow.
  void grow_unlisted(std::size_t cycle, Lanes old, Lanes young) {
    const std::size_t nodes = model_.nodes;
    const double span = model_.spans[model_.span_of[cycle]];
    const double* listed = model_.listings[cycle].first.data();
    const Lanes masses = new_masses(span), entries = matrix(cycle), inputs = inputs_;
    for (std::size_t i = 0; i < nodes; ++i) {
      inputs.set(2 * i, old[i] * (1 - listed[i]));
      inputs.set(2 * i + 1, young[i] * (1 - listed[i]));
    }
    for (std::size_t j = 0; j < nodes; j += 2) {  // the padding allows for the second column
      Vec sums[2][2] = {{Vec(0.0), Vec(0.0)}, {masses[j] * span, masses[j + 1] * span}};
      for (std::size_t i = 0; i < std::min(j + 2, nodes); ++i) {
        for (std::size_t t = 0; t < 2; ++t) {
          sums[0][t] = xsimd::fma(inputs[2 * i], entries[i * stride_ + j + t], sums[0][t]);
          sums[1][t] = xsimd::fma(inputs[2 * i + 1], entries[i * stride_ + j + t], sums[1][t]);
        }
      }
      for (std::size_t t = 0; t < 2; ++t) {
        old.set(stride_ + j + t, sums[0][t]);
        young.set(stride_ + j + t, sums[1][t]);
      }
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
  Lanes matrices_, forward_, backward_, inputs_, young_, missed_, masses_;
  double masses_span_ = -1;
  Vec theta_[kParameters], expected_listings_;
};

}  // namespace flawcast::pit_growth::FLAWCAST_LEVEL
