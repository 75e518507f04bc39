#include <algorithm>
#include <cmath>

#include "pitting/failure.hpp"
#include "pitting/pits.hpp"

namespace flawcast::pitting {
namespace {

/// Calls `body(first, block, scratch)` on threads, for blocks that each take a moment.
template <class Body>
void each_block(const Populations& all, const Rule& rule, const Control& control, Body body) {
  const std::size_t block =
      kMaxLanes * std::clamp<std::size_t>(1000000 / rule.weights.size(), 1, 128);
  run_tasks(block_count(all.size, block), control, [&](std::size_t task, Job&) {
    Doubles scratch(scratch_size(rule));
    body(task * block, all.slice(task * block, block), scratch.data());
  });
}

}  // namespace

Status listed_shares(const Inspection& inspection, int refinement, const Populations& populations,
                     Span<const double> cuts, Span<double> shares, const Control& control) {
  return guarded([&] {
    const Model model(inspection);
    require(!cuts.empty() && shares.size() == populations.size * cuts.size(),
            "the buffer must hold populations x cuts values");
    Doubles depths;
    for (const double cut : cuts) {
      require(cut < kInfinity, "a cut must be a number or minus infinity");
      depths.push_back((cut - inspection.intercept) / inspection.slope);
    }
    Rule rule = make_rule(model, refinement, {false, depths, {}}, control);
    for (const double depth : depths) rule.add_listed(model, depth);
    each_block(
        populations, rule, control, [&](std::size_t first, Populations block, double* scratch) {
          FLAWCAST_DISPATCH(pit_integrals)(rule, block, scratch, &shares[first * cuts.size()]);
        });
  });
}

Status beyond(const Inspection& inspection, int refinement, const Populations& populations,
              double depth, const Beyond& out, const Control& control) {
  return guarded([&] {
    const Model model(inspection);
    const std::size_t rows = model.readings.size();
    require(depth >= 0 && depth <= 1e100, "the depth must be from 0 to 1e100");
    require(out.unlisted.size() == populations.size && out.log_none.size() == populations.size,
            "each buffer must hold a value for each population");
    require(out.chances.empty() || out.chances.size() == populations.size * rows,
            "chances need populations x distinct readings values");
    const SplitRule split(model, refinement, {&depth, 1}, !out.chances.empty(), control);
    each_block(populations, split.rule, control,
               [&](std::size_t first, Populations block, double* scratch) {
                 FLAWCAST_DISPATCH(pit_beyond)
                 (split, block, scratch, 0, &out.unlisted[first], &out.log_none[first],
                  out.chances.empty() ? nullptr : &out.chances[first * rows]);
               });
  });
}

Status true_depths(const Inspection& inspection, int refinement, const Populations& populations,
                   std::uint64_t seed, Span<double> depths, const Control& control) {
  return guarded([&] {
    const Model model(inspection);
    require(populations.size > 0, "there must be a population");
    const Listed listed(model, make_rule(model, refinement, {}, control), populations.slice(0, 32));
    require(depths.size() == populations.size * listed.size,
            "the buffer must hold populations x listed pits values");
    run_tasks(populations.size, control, [&](std::size_t i, Job& job) {
      Random random(~seed, i);  // apart from the chains' streams under the same seed
      LaneStreams streams(random);
      Depths state(listed);
      for (int step = 0; step < kSettlingSteps; ++step) {
        FLAWCAST_DISPATCH(pit_step_depths)(model, listed, populations.slice(i, 1), streams, state);
        checkpoint(job, 1.0 / kSettlingSteps);
      }
      state.write(depths.subspan(i * listed.size, listed.size));
    });
  });
}

}  // namespace flawcast::pitting
