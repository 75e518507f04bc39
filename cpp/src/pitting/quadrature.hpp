// The posterior of a family's parameters as weighted populations, with lambda and every hidden pit
// integrated out. Answers are weighted sums over them.
#pragma once

#include <cstdint>

#include "base/threads.hpp"
#include "pitting/model.hpp"

namespace flawcast::pitting {

struct Quadrature {
  Family family = Family::weibull;
  Doubles parameters;  ///< (parameters, populations)
  Doubles weight, mean_count;
  /// (populations, 4), for a lattice alone: the next point down and up each axis, or -1.
  std::vector<std::int32_t> neighbours;
  double count_shape = 0, share = 1, log_evidence = 0;
  int refinement = 0;
  double error = 0;                   ///< In the log posterior, against a finer rule.
  double effective_size = kInfinity;  ///< Of an importance sample.

  Weighted view() const {
    const Populations all = Populations::in_rows(family, parameters);
    return {all, weight.data(), mean_count.data(), count_shape, refinement, share};
  }
};

/// The Weibull's posterior under `prior`, by the trapezoid rule on a lattice that follows it.
Quadrature weibull_lattice(const Model& model, const Prior& prior, Job& job);

/// One quadrature for a single family, or each family's with its share for Family::average.
Status integrate(const Inspection& inspection, const Prior& prior, Family family,
                 std::uint64_t seed, std::vector<Quadrature>& out, const Control& control = {});

/// Writes evenly weighted, stratified draws of the parameters, shaped (parameters, draws), and of
/// lambda unless its buffer is empty.
void typical_draws(const Weighted& posterior, Span<double> parameters, Span<double> lambda);

}  // namespace flawcast::pitting
