#include "pitting/tails.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "pitting/failure.hpp"
#include "pitting/rule.hpp"

namespace flawcast::pitting {
namespace {

constexpr double kNoShare = 1e-13;

Weighted slice_of(Weighted posterior, std::size_t first, std::size_t most) {
  posterior.populations = posterior.populations.slice(first, most);
  posterior.weight += first;
  posterior.mean_count += first;
  return posterior;
}

/// Adds `body(block, below, above)` over blocks of the populations, in their order.
template <class Body>
void add_blocks(const Weighted& posterior, std::size_t block, std::size_t depths, double* below,
                double* above, const Control& control, Body body) {
  const std::size_t tasks = block_count(posterior.populations.size, block);
  Doubles sums(2 * depths * tasks);
  run_tasks(tasks, control, [&](std::size_t task, Job&) {
    double* own = &sums[2 * depths * task];
    body(slice_of(posterior, task * block, block), own, own + depths);
  });
  for (std::size_t task = 0; task < tasks; ++task) {
    for (std::size_t k = 0; k < depths; ++k) {
      below[k] += posterior.share * sums[2 * depths * task + k];
      above[k] += posterior.share * sums[2 * depths * task + depths + k];
    }
  }
}

void add_population_tails(bool one_pit, const Weighted& posterior, Span<const double> depths,
                          double* below, double* above, const Control& control) {
  const auto body = [&](const Weighted& block, double* belows, double* aboves) {
    Doubles shares(one_pit ? 0 : block.populations.size);
    for (std::size_t k = 0; k < depths.size(); ++k) {
      if (one_pit) {
        FLAWCAST_DISPATCH(pit_mean_tails)(block, depths[k], belows[k], aboves[k]);
        continue;
      }
      FLAWCAST_DISPATCH(pit_shares_above)(block.populations, depths[k], shares.data());
      FLAWCAST_DISPATCH(pit_mean_absence)(block, shares.data(), nullptr, belows[k], aboves[k]);
    }
  };
  add_blocks(posterior, 8192, depths.size(), below, above, control, body);
}

void add_inspected_tails(const Model& model, const Weighted& posterior, Span<const double> depths,
                         double* below, double* above, const Control& control) {
  const SplitRule split(model, posterior.refinement, depths, false, control);
  const auto body = [&](const Weighted& block, double* belows, double* aboves) {
    constexpr std::size_t kRun = 128;  // so that the buffers stay in the cache
    Doubles scratch(scratch_size(split.rule));
    Doubles unlisted(kRun * depths.size()), log_none(unlisted.size());
    for (std::size_t first = 0; first < block.populations.size; first += kRun) {
      const Weighted run = slice_of(block, first, kRun);
      FLAWCAST_DISPATCH(pit_beyond)
      (split, run.populations, scratch.data(), kRun, unlisted.data(), log_none.data(), nullptr);
      for (std::size_t k = 0; k < depths.size(); ++k) {
        double none = 0, some = 0;
        FLAWCAST_DISPATCH(pit_mean_absence)
        (run, &unlisted[k * kRun], &log_none[k * kRun], none, some);
        belows[k] += none;
        aboves[k] += some;
      }
    }
  };
  add_blocks(posterior, 1024, depths.size(), below, above, control, body);
}

void tails_of(Quantity quantity, const Model& model, Span<const Weighted> families,
              Span<const double> depths, double* below, double* above, const Control& control) {
  std::fill_n(below, depths.size(), 0.0);
  std::fill_n(above, depths.size(), 0.0);
  for (const Weighted& family : families) {
    if (family.share < kNoShare) continue;
    if (quantity == Quantity::deepest_inspected) {
      add_inspected_tails(model, family, depths, below, above, control);
    } else {
      add_population_tails(quantity == Quantity::one_pit, family, depths, below, above, control);
    }
  }
}

}  // namespace

DepthDistribution distribution_of(Quantity quantity, const Model& model,
                                  Span<const Weighted> families, const Control& control) {
  const auto tails = [=, &model, &control](Span<const double> depths, double* below,
                                           double* above) {
    tails_of(quantity, model, families, depths, below, above, control);
  };
  if (quantity != Quantity::deepest_inspected) return {tails, 1e-5, {}};
  Doubles features;  // the deepest pit is seldom far from the deepest reading
  if (model.listed > 0) {
    for (const double sds : {-3.0, -1.0, 1.5, 4.0}) {
      features.push_back(model.readings.back() + sds * model.error +
                         std::copysign(model.half_bin, sds));
    }
  }
  return {tails, 5e-4, features};
}

Leak leak_of(bool inspected, double depth, const Model& model, Span<const Weighted> families,
             const Control& control) {
  const Quantity quantity = inspected ? Quantity::deepest_inspected : Quantity::deepest_like;
  require(depth >= 0 && depth <= 1e100, "the depth must be from 0 to 1e100");
  Leak leak{0, 1, 0};
  for (Weighted family : families) {
    const double share = std::exchange(family.share, 1);
    double none = 0, some = 0;
    tails_of(quantity, model, {&family, 1}, {&depth, 1}, &none, &some, control);
    some = std::min(some, 1.0);
    leak.probability = std::min(leak.probability + share * some, 1.0);
    if (share < kPlausibleShare) continue;
    leak.low = std::min(leak.low, some);
    leak.high = std::max(leak.high, some);
  }
  leak.low = std::min(leak.low, leak.probability);
  leak.high = std::max(leak.high, leak.probability);
  return leak;
}

}  // namespace flawcast::pitting
