#include <algorithm>
#include <cmath>
#include <vector>

#include "thinning/kernels.hpp"

namespace flawcast::thinning {
namespace {

constexpr std::size_t kMaxBlocks = 128;

bool positive(double x) { return std::isfinite(x) && x > 0; }

// Enough work to be worth a thread. The sums depend on this, so the thread count must not enter.
std::size_t block_size(const Readings& readings, const Error& error) {
  const bool nested = error.is_gev && readings.initial_sd > 0 && !readings.is_loss;
  const std::size_t least = nested ? 8 : error.is_gev ? 8 * kTile : 64 * kTile;
  return least * std::max<std::size_t>(1, block_count(readings.begin.size(), least * kMaxBlocks));
}

}  // namespace

Status validate(const Readings& readings, const Parameters& parameters) {
  const std::size_t count = readings.begin.size();
  const auto per_component = [&](Span<const double> x) {
    return x.size() <= 1 || x.size() == count;
  };
  if (readings.end.size() != count || readings.time.size() != readings.value.size() ||
      !per_component(readings.initial) || !per_component(readings.predicted) ||
      (!readings.weight.empty() && readings.weight.size() != count)) {
    return invalid("the lengths of the readings' arrays do not match");
  }
  if (readings.initial.empty() && !readings.is_loss && count > 0) {
    return invalid("thickness readings need an initial wall");
  }
  if (readings.initial_sd != 0 && !positive(readings.initial_sd)) {
    return invalid("the sd of the initial wall must be finite and not negative");
  }
  const int family = static_cast<int>(parameters.family);
  if (family < 0 || family > static_cast<int>(Family::normal)) return invalid("unknown family");
  const double largest = parameters.family == Family::normal ? 1e150 : 300;
  if (!(std::abs(parameters.location) < largest) || !positive(parameters.spread)) {
    return invalid("the rate needs a finite location and a spread above zero");
  }
  const Error& error = parameters.error;
  if (!std::isfinite(error.location) || !std::isfinite(error.shape) || !positive(error.scale)) {
    return invalid("the error distribution needs finite parameters and a scale above zero");
  }
  return {};
}

Status likelihood(const Readings& readings, const Parameters& parameters, Derivatives derivatives,
                  Likelihood& result, const Details& details, const Control& control) {
  if (const Status status = validate(readings, parameters); !status.ok()) return status;
  if (derivatives != Derivatives::none && derivatives != Derivatives::population &&
      (derivatives != Derivatives::all || parameters.error.is_gev)) {
    return invalid("derivatives must be none, population or, with normal error, all");
  }
  const std::size_t count = readings.begin.size();
  for (Span<double> detail : {details.loglik, details.rate, details.misfit}) {
    if (!detail.empty() && detail.size() != count) {
      return invalid("each detail needs one element for each component, or none");
    }
  }

  const std::size_t size = block_size(readings, parameters.error),
                    blocks = block_count(count, size);
  Likelihood parts[kMaxBlocks];
  const Status status = parallel_for(blocks, control, [&](std::size_t block, Job& job) {
    const Range range{block * size, std::min(count, (block + 1) * size)};
    return FLAWCAST_DISPATCH(add_likelihood)(readings, parameters, derivatives, range, parts[block],
                                             details, job);
  });
  if (!status.ok()) return status;

  result = {};
  for (const Likelihood& part : Span<const Likelihood>(parts, blocks)) {
    result.value += part.value;
    for (int i = 0; i < 3; ++i) {
      result.gradient[i] += part.gradient[i];
      for (int j = 0; j < 3; ++j) result.hessian[i][j] += part.hessian[i][j];
    }
  }
  return {};
}

Status likelihoods(const Readings& readings, Span<const Parameters> nodes, Span<double> values,
                   const Control& control) {
  for (const Parameters& node : nodes) {
    if (const Status status = validate(readings, node); !status.ok()) return status;
  }
  const std::size_t count = readings.begin.size();
  if (nodes.size() < kMaxLanes || nodes[0].error.is_gev || !readings.weight.empty()) {
    // Threads go to the nodes when there are many of a small set, and else to the components.
    const bool by_node = count < 8192 && nodes.size() * count > 16384;
    const Control outer{by_node ? control.threads : 1, control.poll, control.context};
    return parallel_for(nodes.size(), outer, [&](std::size_t k, Job&) {
      Likelihood found;
      const Status status = likelihood(readings, nodes[k], Derivatives::none, found, {},
                                       by_node ? Control{} : control);
      values[k] = found.value;
      return status;
    });
  }
  const std::size_t blocks = block_count(count, kGridBlock);
  std::vector<double> parts(blocks * nodes.size());
  const Status status = parallel_for(blocks, control, [&](std::size_t block, Job& job) {
    const Range range{block * kGridBlock, std::min(count, (block + 1) * kGridBlock)};
    return FLAWCAST_DISPATCH(add_likelihoods_on_grids)(
        readings, nodes, range, {&parts[block * nodes.size()], nodes.size()}, job);
  });
  std::fill(values.begin(), values.end(), 0.0);
  for (std::size_t i = 0; i < parts.size(); ++i) values[i % nodes.size()] += parts[i];
  return status;
}

}  // namespace flawcast::thinning
