#include "thinning/start.hpp"

#include <algorithm>
#include <cmath>

#include "thinning/component.hpp"
#include "thinning/condense.hpp"

namespace flawcast::thinning {
namespace {

// The least spread, as a part of one component's uncertainty. Any less cannot be told from zero.
constexpr double kLeastSpread = 3e-3;

// An even spacing that leaves at most about `size` components. An odd one avoids most patterns.
std::size_t stride_for(std::size_t count, std::size_t size) {
  return count <= size ? 1 : (count / size) | 1;
}

// Interpolated between the order statistics.
double quantile(std::vector<double> values, double level) {
  const double place = level * static_cast<double>(values.size() - 1), whole = std::floor(place);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(whole);
  std::nth_element(values.begin(), below, values.end());
  if (place == whole) return *below;
  return *below + (place - whole) * (*std::min_element(below + 1, values.end()) - *below);
}

// The lines through the origin of every so many components.
struct Slopes {
  Status measure(const Problem& problem, std::size_t stride) {
    *this = {};
    const std::size_t count = problem.readings.begin.size();
    slopes.reserve(count / stride + 1), squares.reserve(count / stride + 1);
    for (std::size_t i = 0; i < count; i += stride, ++components) {
      const Component rows(problem.readings, problem.error, i);
      if (!rows.valid()) return invalid(kBadRows, static_cast<std::int64_t>(i));
      double square = 0, product = 0;
      for (std::size_t j = 0; j < rows.count; ++j) {
        square += rows.exposure(j) * rows.exposure(j), product += rows.exposure(j) * rows.loss(j);
        largest_loss = std::max(largest_loss, std::abs(rows.loss(j)));
      }
      const double slope = square > 0 ? product / square : 0;
      for (std::size_t j = 0; j < rows.count && problem.size() == 3; ++j) {
        const double residual = rows.loss(j) - slope * rows.exposure(j);
        scatter += residual * residual;
      }
      if (square > 0) slopes.push_back(slope), squares.push_back(square);
      freedom += rows.count - (square > 0);
    }
    return {};
  }

  std::vector<double> slopes, squares;  // of those with a reading after age 0
  std::size_t components = 0, freedom = 0;
  double scatter = 0, largest_loss = 0;
};

struct RateMoments {
  double mean, sd;
  double sharpest;     // the sd of the slope of a well-measured component
  double information;  // of all the slopes about a common rate
};

// `variance` is that of one reading.
RateMoments moments_of(const Slopes& lines, double variance) {
  const std::size_t count = lines.slopes.size();
  const double median = quantile(lines.slopes, 0.5);
  std::vector<double> noise(count), trust(count);
  for (std::size_t i = 0; i < count; ++i) {
    noise[i] = variance / lines.squares[i];
    trust[i] = (lines.slopes[i] - median) * (lines.slopes[i] - median);
  }
  const double typical = quantile(trust, 0.5);
  double total = 0, mean = 0, excess = 0, information = 0;
  for (std::size_t i = 0; i < count; ++i) {
    total += trust[i] = 1 / (noise[i] + typical);
    mean += trust[i] * lines.slopes[i], information += lines.squares[i];
  }
  mean /= total;
  for (std::size_t i = 0; i < count; ++i) {
    excess += trust[i] * ((lines.slopes[i] - mean) * (lines.slopes[i] - mean) - noise[i]);
  }
  const double sharpest = std::sqrt(quantile(std::move(noise), 0.1));
  return {mean, std::max(std::sqrt(std::max(excess / total, 0.0)), 0.3 * sharpest), sharpest,
          information / variance};
}

// Sets the location and the spread, and their part of the box.
void place_rates(Family family, const RateMoments& rate, Start& start) {
  Box& box = start.box;
  if (family == Family::normal) {
    box.unit = std::hypot(rate.sd, rate.sharpest);
    box.low[0] = rate.mean - 1e3 * box.unit, box.high[0] = rate.mean + 1e3 * box.unit;
    box.low[1] = std::log(kLeastSpread * rate.sharpest), box.high[1] = std::log(300 * box.unit);
    start.theta[0] = rate.mean, start.theta[1] = std::log(rate.sd);
    return;
  }
  const double mean = std::max(rate.mean, box.resolution), ratio = std::min(rate.sd / mean, 2.0);
  box.unit = 1;
  box.low[0] = std::log(box.resolution) - 12, box.high[0] = std::log(mean) + 12;
  box.low[1] = std::log(kLeastSpread * std::min(rate.sharpest / mean, 3.0)),
  box.high[1] = std::log(5.0);
  const double spread =
      std::sqrt(std::log1p(ratio * ratio)) * (family == Family::weibull ? 0.85 : 1);
  start.theta[0] = std::log(mean / mean_rate(family, 0, spread)), start.theta[1] = std::log(spread);
}

}  // namespace

Status status_of(Refusal refusal) {
  switch (refusal) {
    case Refusal::few_components:
      return invalid("a fit needs at least 3 components with a reading after age 0");
    case Refusal::no_repeats:
      return invalid("the error cannot be estimated, because no component has two readings");
    case Refusal::no_scatter:
      return invalid("the error cannot be estimated, because the readings lie on straight lines");
    case Refusal::no_thinning:
      return invalid("the readings show no thinning beyond their error; use the normal family");
    default:
      return {};
  }
}

double mean_rate(Family family, double location, double spread) {
  if (family == Family::normal) return location;
  if (family == Family::weibull) return std::exp(location) * std::tgamma(1 + spread);
  return std::exp(location + (family == Family::lognormal ? spread * spread / 2 : 0));
}

Status find_start(const Problem& problem, Start& start) {
  const std::size_t count = problem.readings.begin.size(), stride = stride_for(count, kSmallFit);
  const bool estimated = problem.size() == 3;
  Slopes lines;
  Status status = lines.measure(problem, stride);
  if (status.ok() && stride > 1 &&
      (lines.slopes.size() < 100 || (estimated && lines.freedom < 100))) {
    status = lines.measure(problem, 1);
  }
  if (!status.ok()) return status;
  start.seen = lines.slopes.size();
  if (start.seen < 3) return start.refusal = Refusal::few_components, status;
  if (estimated && lines.freedom == 0) return start.refusal = Refusal::no_repeats, status;
  const double error = estimated ? std::sqrt(lines.scatter / static_cast<double>(lines.freedom))
                                 : problem.error.scale;
  if (estimated && error <= 1e-9 * lines.largest_loss)
    return start.refusal = Refusal::no_scatter, status;

  const double wall_sd = wall_sd_seen(problem.readings), room = estimated ? 9 : 0;
  const RateMoments rate = moments_of(lines, error * error + wall_sd * wall_sd);
  start.box.resolution = std::sqrt(static_cast<double>(lines.components) /
                                   (rate.information * static_cast<double>(count)));
  place_rates(problem.family, rate, start);
  start.theta[2] = std::log(error);
  start.box.low[2] = start.theta[2] - room, start.box.high[2] = start.theta[2] + room;
  for (int i = 0; i < 3; ++i) {
    if (!std::isfinite(start.theta[i] + start.box.low[i] + start.box.high[i]) ||
        start.box.low[i] > start.box.high[i]) {
      return invalid("the readings, their ages or their error are too large or too small to fit");
    }
  }
  return {};
}

Status Reduced::build(const Problem& full, const Control& control) {
  problem = full;
  if (!full.error.is_gev && full.size() == 2) return condense(control);
  sample(std::max(full.readings.begin.size() / 16, kSmallFit));
  return {};
}

Status Reduced::traced(Status status) const {
  if (status.index >= 0)
    status.index = stride_ ? status.index * static_cast<std::int64_t>(stride_) : -1;
  return status;
}

void Reduced::sample(std::size_t size) {
  Readings& readings = problem.readings;
  stride_ = stride_for(readings.begin.size(), size);
  const auto thin_out = [&](auto& view, auto& kept) {
    for (std::size_t i = 0; i < view.size(); i += stride_) kept.push_back(view[i]);
    view = kept;
  };
  thin_out(readings.begin, begin_), thin_out(readings.end, end_);
  thin_out(readings.initial, initial_), thin_out(readings.predicted, predicted_);
}

// A component is its least-squares slope and that slope's variance. Those that are alike become
// two, which keep their mean and scatter.
Status Reduced::condense(const Control& control) {
  Slopes lines;
  Status status = lines.measure(problem, stride_for(problem.readings.begin.size(), 1000));
  if (!status.ok() || lines.slopes.empty()) return status;
  const double sd = problem.error.scale, wall_sd = wall_sd_seen(problem.readings);
  const double variance = (sd * sd + wall_sd * wall_sd) / quantile(lines.squares, 0.5);
  const Grid grid{4 * std::sqrt(variance), std::abs(quantile(lines.slopes, 0.5)), variance};
  std::vector<Cell> cells;
  status = thinning::condense(problem.readings, problem.error, grid, cells, control);
  if (!status.ok()) return status;
  begin_.push_back(0);
  for (const Cell& cell : cells) {
    if (cell.count == 0) continue;
    const double mean = cell.slope / cell.count, time = sd / std::sqrt(cell.variance / cell.count);
    const double scatter = std::sqrt(std::max(cell.square / cell.count - mean * mean, 0.0));
    for (const double slope : {mean - scatter, mean + scatter}) {
      time_.push_back(time), value_.push_back(slope * time), weight_.push_back(cell.count / 2);
      begin_.push_back(begin_.back() + 1);
    }
  }
  problem.readings = {{begin_.data(), time_.size()},
                      {begin_.data() + 1, time_.size()},
                      time_,
                      value_,
                      true,
                      {},
                      0,
                      {},
                      weight_};
  problem.error.location = 0;
  return {};
}

}  // namespace flawcast::thinning
