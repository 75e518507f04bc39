#include "field/field.hpp"

#include <algorithm>

namespace flawcast::field {
namespace {

constexpr std::size_t kComponentsPerTask = 32;
constexpr const char* kMismatch = "the lengths of the field model's arrays do not match";

Status validate(const Plant& plant) {
  const std::size_t count = plant.begin.size(), visits = plant.time.size();
  if (plant.end.size() != count || plant.predicted.size() != count ||
      plant.installed.size() != count || plant.present.size() != count ||
      plant.loss.size() != visits || plant.repeats.size() != visits ||
      (plant.outages > 0 && plant.outage.size() != visits)) {
    return invalid(kMismatch);
  }
  for (std::size_t i = 0; i < count; ++i) {
    const auto first = static_cast<std::size_t>(plant.begin[i]);
    const auto last = static_cast<std::size_t>(plant.end[i]);
    bool good = first <= last && last <= visits;
    for (std::size_t j = first; good && plant.outages > 0 && j < last; ++j) {
      good = static_cast<std::size_t>(plant.outage[j]) < plant.outages;
    }
    if (!good) return invalid("a visit is out of range", static_cast<std::int64_t>(i));
  }
  return {};
}

// How many answers each column has for each component, or zero if the request is inconsistent.
std::size_t depth_of(const Request& request, std::size_t scenarios) {
  if (request.kind == Request::Kind::conditional) return scenarios;
  if (request.kind == Request::Kind::paths) {
    const std::size_t draw = (request.columns + 2) * scenarios;
    return request.noise.size() % draw ? 0 : request.noise.size() / draw * scenarios;
  }
  return request.quantity.size() == request.columns && request.function.size() == request.columns;
}

}  // namespace

Status likelihood(const Plant& plant, Span<const double> parameters, const OffsetSearch& search,
                  Span<double> outcomes, const Control& control) {
  if (const Status status = validate(plant); !status.ok()) return status;
  const std::size_t rows = parameters.size() / parameter_count(plant);
  if (parameters.size() != rows * parameter_count(plant) || search.start.size() != plant.outages ||
      outcomes.size() != rows * (kFoundOffsets + plant.outages) || search.passes < 1 ||
      (!search.noise.empty() && search.noise.size() != rows * plant.outages)) {
    return invalid(kMismatch);
  }
  return parallel_for(block_count(rows, kMaxLanes), control, [&](std::size_t task, Job& job) {
    const Range range{task * kMaxLanes, std::min(rows, (task + 1) * kMaxLanes)};
    FLAWCAST_DISPATCH(field_likelihood)(plant, parameters, search, range, outcomes, job);
    return Status{};
  });
}

Status forecast(const Plant& plant, Span<const double> scenarios, Span<const double> weights,
                const Request& request, Span<double> answers, const Control& control) {
  if (const Status status = validate(plant); !status.ok()) return status;
  const std::size_t count = plant.begin.size(), cells = count * request.columns;
  if (weights.empty() || scenarios.size() != weights.size() * scenario_size(plant) ||
      request.given.size() != cells || request.at.size() != cells ||
      !depth_of(request, weights.size()) ||
      answers.size() != cells * depth_of(request, weights.size())) {
    return invalid(kMismatch);
  }
  const std::size_t size = kComponentsPerTask;
  return parallel_for(block_count(count, size), control, [&](std::size_t task, Job& job) {
    const Range range{task * size, std::min(count, (task + 1) * size)};
    FLAWCAST_DISPATCH(field_forecast)(plant, scenarios, weights, request, range, answers, job);
    return Status{};
  });
}

}  // namespace flawcast::field
