#include <algorithm>
#include <cmath>
#include <optional>

#include "base/threads.hpp"
#include "cracking/kernels.hpp"

namespace flawcast::cracking {
namespace {

constexpr double kHuge = 1e100, kTiny = 1e-100;

Status check(Values values, std::size_t count, double least, const char* message) {
  if (values.size() != 1 && values.size() != count) {
    return invalid("each input must have one value, or one for each crack");
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!(values[i] >= least && values[i] <= kHuge)) return invalid(message, i);
  }
  return {};
}

Status first_fault(std::initializer_list<Status> statuses) {
  for (const Status& status : statuses) {
    if (!status.ok()) return status;
  }
  return {};
}

Status check_optional(Values values, std::size_t count, double least, const char* message) {
  return values.empty() ? Status{} : check(values, count, least, message);
}

Status check_geometry(const Geometry& geometry, bool needs_radius) {
  if (geometry.solution != Solution::plate && geometry.solution != Solution::pipe) {
    return invalid("the solution must be that of a plate or of a pipe");
  }
  needs_radius |= geometry.solution == Solution::pipe;
  if (!(geometry.inner_radius >= kTiny) || (needs_radius && geometry.inner_radius > kHuge)) {
    return invalid("the inner radius must be positive, and finite for a pipe or for collapse");
  }
  return check({&geometry.wall, 1}, 1, kTiny, "the wall must be finite and positive");
}

Status check_sizes(Values depth, Values length, std::size_t count) {
  return first_fault({check(depth, count, kTiny, "a depth must be finite and positive"),
                      check(length, count, kTiny, "a length must be finite and positive")});
}

Status check_stresses(std::initializer_list<Values> stresses, std::size_t count) {
  Status status;
  for (const Values values : stresses) {
    status =
        first_fault({status, check_optional(values, count, -kHuge, "a stress must be finite")});
  }
  return status;
}

Status check_stress(const Stress& stress, std::size_t count) {
  return check_stresses(
      {stress.membrane, stress.bending, stress.global_bending, stress.profile_scale}, count);
}

Status check_profile(const Profile& profile, Solution solution) {
  const Span<const double> at = profile.positions, terms = profile.polynomial;
  if (at.size() != profile.stresses.size()) return invalid("each position must have a stress");
  if (at.empty() && terms.empty()) return {};
  if (solution != Solution::pipe) return invalid("a profile of stress needs the pipe solution");
  if (at.empty()) {
    if (terms.size() > kMaxProfileTerms) return invalid("a polynomial may have 12 terms at most");
    return check_stresses({terms}, terms.size());
  }
  if (!terms.empty()) return invalid("a profile is a polynomial or a table, and not both");
  if (at.size() > kMaxProfilePoints) return invalid("a table may have 200 points at most");
  if (at[0] != 0 || at.end()[-1] != 1) return invalid("positions must run from 0 to 1");
  for (std::size_t i = 1; i < at.size(); ++i) {
    if (!(at[i] - at[i - 1] >= 1e-9)) return invalid("positions must rise", i);
  }
  return check_stresses({profile.stresses}, at.size());
}

Status check_collapse(const Collapse& collapse, std::size_t count) {
  return first_fault({check_optional(collapse.flow_stress, count, kTiny,
                                     "a flow stress must be finite and positive"),
                      check_stresses({collapse.membrane, collapse.global_bending}, count)});
}

Status check_results(const Growth& growth) {
  const std::size_t runs = growth.life.size();
  const auto optional = [&](std::size_t size) { return !size || size == runs; };
  if (runs && growth.length.size() == runs && growth.outside.size() == runs &&
      optional(growth.depth.size()) && optional(growth.broke.size()) &&
      growth.depths.size() % runs == 0 && growth.depths.size() >= 2 * runs) {
    return {};
  }
  return invalid(
      "the results must have an entry for each run, and the depths a row of two or more");
}

Status check_mechanism(const Mechanism& mechanism, std::size_t count) {
  if (!(mechanism.exponent > 0 && mechanism.exponent <= 100)) {
    return invalid("an exponent must be above 0 and at most 100");
  }
  if (mechanism.threshold != 0 && !(mechanism.threshold >= kTiny && mechanism.threshold <= kHuge)) {
    return invalid("a threshold must be finite and not negative");
  }
  return first_fault(
      {check(mechanism.constant, count, 0, "a constant must be finite and not negative"),
       check_stress(mechanism.stress, count)});
}

std::optional<PipeTerms> pipe_terms(const Geometry& geometry, const Profile& profile) {
  if (geometry.solution != Solution::pipe) return std::nullopt;
  return std::optional<PipeTerms>(std::in_place, geometry, profile);
}

}  // namespace

Status stress_intensity(const Geometry& geometry, double width, Values depth, Values length,
                        const Stress& stress, const Profile& profile, Span<double> deepest,
                        Span<double> surface) {
  const std::size_t count = deepest.size();
  if (surface.size() != count) return invalid("the two results must have the same size");
  if (geometry.solution == Solution::pipe && !std::isinf(width)) {
    return invalid("the width of a pipe must be given as infinite");
  }
  const Status status =
      first_fault({check_geometry(geometry, false), check_sizes(depth, length, count),
                   check_stress(stress, count), check_profile(profile, geometry.solution)});
  if (!status.ok()) return status;
  const double wall = geometry.wall;
  const std::optional<PipeTerms> terms = pipe_terms(geometry, profile);
  const PipeTerms* const pipe = terms ? &*terms : nullptr;
  FLAWCAST_DISPATCH(crack_intensity)(pipe, wall, depth, length, stress, deepest, surface);
  for (std::size_t i = 0; i < count; ++i) {
    const double through = value(depth, i) / wall, across = value(length, i) / width;
    if (through > 1) return invalid("a crack must not be deeper than the wall", i);
    if (!(across >= 0 && across < 1)) return invalid("a crack must be shorter than the width", i);
    if (across == 0) continue;
    const double finite = 1 / std::sqrt(std::cos(1.5707963267948966 * across * std::sqrt(through)));
    deepest[i] *= finite;
    surface[i] *= finite;
  }
  return {};
}

Status grow(const Cracks& cracks, double tolerance, const Growth& growth, const Control& control) {
  const std::size_t runs = growth.life.size();
  if (const Status status = check_results(growth); !status.ok()) return status;
  if (cracks.mechanisms.empty() || cracks.mechanisms.size() > 2) {
    return invalid("there must be one or two mechanisms of growth");
  }
  if (!(tolerance >= 1e-13 && tolerance <= 1e-2)) {
    return invalid("the tolerance must be from 1e-13 to 0.01");
  }
  Status status =
      first_fault({check_geometry(cracks.geometry, !cracks.collapse.flow_stress.empty()),
                   check_sizes(cracks.depth, cracks.length, runs),
                   check_profile(cracks.profile, cracks.geometry.solution),
                   check_collapse(cracks.collapse, runs)});
  for (const Mechanism& mechanism : cracks.mechanisms) {
    status = first_fault({status, check_mechanism(mechanism, runs)});
  }
  if (!status.ok()) return status;

  const std::optional<PipeTerms> terms = pipe_terms(cracks.geometry, cracks.profile);
  const PipeTerms* const pipe = terms ? &*terms : nullptr;
  return parallel_for(block_count(runs, kRunsInATask), control, [&](std::size_t task, Job& job) {
    const std::size_t first = task * kRunsInATask, last = std::min(runs, first + kRunsInATask);
    return FLAWCAST_DISPATCH(grow_runs)(cracks, pipe, tolerance, growth, first, last, job);
  });
}

}  // namespace flawcast::cracking
