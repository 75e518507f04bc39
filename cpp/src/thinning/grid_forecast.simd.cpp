// Answers queries from posteriors on shared grids. Whatever fails a check of its accuracy is left
// as NaN, and is then answered by adaptive quadrature.
#include <algorithm>

#include "thinning/grid_tail.hpp"
#include "thinning/stencil.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace thin {
namespace {

// The largest estimated error of a probability, as a part of the smaller tail.
constexpr double kRelativeError = 1e-6;

FLAWCAST_INLINE Vec unless(Mask good, Vec value) { return select(good, value, Vec(kNotANumber)); }

// The distribution of the family's variable: the rate, or the factor on a predicted rate.
class GridDistribution {
 public:
  explicit GridDistribution(const SharedGrid& grid) : grid_(grid) {}

  // The value with probability q above it if `upper`, and else below it.
  FLAWCAST_INLINE Vec quantile(Vec q, bool upper) const {
    const Vec mass = (upper ? 1.0 - q : q) * grid_.total;
    const Vec* sums = &grid_.running[SharedGrid::kMargin];
    // Whole strides are counted first, and then the points of the strides that lanes end in.
    constexpr std::size_t kStride = kMaxLanes;
    std::size_t first = 0;
    while (first + kStride < grid_.shape.size && all(sums[first + kStride - 1] < mass))
      first += kStride;
    Vec point = static_cast<double>(first);
    for (; first < grid_.shape.size; first += kStride) {
      for (std::size_t j = 0; j < kStride; ++j)
        point += select(sums[first + j] < mass, Vec(1.0), Vec(0.0));
      if (!any(sums[first + kStride - 1] < mass)) break;
    }
    const Stencil stencil(grid_, point);
    const Vec x = fma(point + stencil.solve(mass), Vec(grid_.shape.step), Vec(grid_.shape.low));
    const Mask accurate = stencil.error() + grid_.outside < kRelativeError * min(q, 1.0 - q);
    return unless(accurate & (x == x), grid_.nodes.rate(x));
  }

  // The probability above a value if `upper`, and else below it.
  FLAWCAST_INLINE Vec tail(Vec value, bool upper) const {
    const bool in_logs = grid_.nodes.in_logs();
    const Vec x = in_logs ? log_unchecked(min(max(value, Vec(1e-300)), Vec(1e60)))
                          : min(max(value, Vec(-1e60)), Vec(1e60));
    const Vec place = (x - grid_.shape.low) * (1 / grid_.shape.step);
    const Mask inside =
        (place > Vec(0.0)) & (place < Vec(static_cast<double>(grid_.shape.size - 1)));
    Mask far_up = place > Vec(0.0);
    Vec small = kNotANumber;
    if (any(inside)) {
      const Vec point = select(inside, xsimd::floor(place + 0.5), Vec(0.0));
      const Stencil stencil(grid_, point);
      const Vec below = stencil.at(place - point) / grid_.total, least = min(below, 1.0 - below);
      far_up = (inside & (below > Vec(0.5))) | (far_up & !inside);
      small = unless(inside & (stencil.error() + grid_.outside + 1e-15 < kRelativeError * least),
                     least);
    }
    const Mask impossible = in_logs ? value <= Vec(0.0) : Mask(false);
    small = select(impossible, Vec(0.0), small);
    if (const Mask open = xsimd::isnan(small) & grid_.good; any(open)) {
      small = select(open, far_tail(x, select(far_up, Vec(1.0), Vec(-1.0)), open), small);
    }
    return select(upper ? far_up : !far_up, small, 1.0 - small);
  }

 private:
  Vec far_tail(Vec x, Vec side, Mask wanted) const {
    switch (grid_.nodes.main().family) {
      case Family::lognormal:
        return GridTail<Family::lognormal>(grid_, x, side).probability(wanted);
      case Family::gamma:
        return GridTail<Family::gamma>(grid_, x, side).probability(wanted);
      case Family::weibull:
        return GridTail<Family::weibull>(grid_, x, side).probability(wanted);
      default:
        return GridTail<Family::normal>(grid_, x, side).probability(wanted);
    }
  }

  const SharedGrid& grid_;
};

FLAWCAST_INLINE Vec gather(const Arguments& arguments, const Lanes& lanes, std::size_t query) {
  if (arguments.row_stride == 0) return arguments(0, query);
  double values[kLanes];
  for (std::size_t l = 0; l < kLanes; ++l) values[l] = arguments(lanes.component[l], query);
  return load(values);
}

FLAWCAST_INLINE Vec gather(Span<const double> values, const Lanes& lanes, double otherwise) {
  return values.empty() ? otherwise : gather({values.data(), values.size() > 1, 0}, lanes, 0);
}

// The wall at an age is initial - variable * predicted * age.
FLAWCAST_INLINE Vec answer(const SharedGrid& grid, Vec initial, Vec predicted, Quantity quantity,
                           Function function, Vec given, Vec at) {
  if (function == Function::mean) return unless(grid.moments_good, predicted * grid.mean);
  if (function == Function::sd) return unless(grid.moments_good, predicted * sqrt(grid.variance));
  const GridDistribution variable(grid);
  const bool of_rate = quantity == Quantity::rate, life = quantity == Quantity::life;
  const bool upper = (function == Function::sf || function == Function::isf) == of_rate;
  const Mask usual = of_rate ? Mask(true) : life ? given < initial : given > Vec(0.0);
  if (function == Function::ppf || function == Function::isf) {
    const Vec rate = variable.quantile(at, upper) * predicted;
    if (of_rate) return rate;
    return unless(usual, life ? select(rate <= Vec(0.0), Vec(kInfinity), (initial - given) / rate)
                              : initial - rate * given);
  }
  const Vec allowance = of_rate ? at : initial - (life ? given : at);
  const Vec exposure = of_rate ? predicted : predicted * (life ? at : given);
  const Mask finite = usual & (exposure >= Vec(0.0)) & (exposure < Vec(kInfinity));
  return unless(finite, variable.tail(select(finite, allowance / abs(exposure), grid.mean), upper));
}

// Writes the answers for one vector, or NaN. Adds the components that have one to `left`.
void answer_vector(const ForecastTask& task, const SharedGrid* grid, const Lanes& lanes,
                   std::vector<std::size_t>& left) {
  const Queries& queries = task.queries;
  const Vec initial = gather(task.readings.initial, lanes, 0);
  const Vec predicted = gather(task.readings.predicted, lanes, 1);
  Mask open(false);
  for (std::size_t k = task.batch.first; k < task.batch.last; ++k) {
    Vec found = kNotANumber;
    if (grid) {
      found = unless(grid->good,
                     answer(*grid, initial, predicted, static_cast<Quantity>(queries.quantity[k]),
                            static_cast<Function>(queries.function[k]),
                            gather(queries.given, lanes, k), gather(queries.at, lanes, k)));
    }
    open = open | xsimd::isnan(found);
    double values[kLanes];
    store(values, found);
    for (std::size_t l = 0; l < kLanes; ++l)
      task.answers[lanes.component[l] * queries.size() + k] = values[l];
  }
  for (std::size_t l = 0; l < lanes.count && any(open); ++l) {
    if (lane(select(open, Vec(1.0), Vec(0.0)), l) > 0) left.push_back(lanes.component[l]);
  }
}

}  // namespace
}  // namespace thin

Status answer_on_grids(const thinning::ForecastTask& task, Job& job) {
  using namespace thin;
  const GridNodes nodes(task.population, Purpose::posteriors);
  SortedBlock block;
  if (Status status = block.sort(task.readings, nodes, task.components); !status.ok())
    return status;
  SharedGrid grid(nodes, wall_sd_seen(task.readings));
  std::vector<std::size_t> left;
  for_each_tile(block, grid, job, [&](Range ranks, bool tabulated, bool last_try) {
    const std::size_t left_before = left.size();
    for (Lanes lanes; ranks.first < ranks.last; ranks.first += kLanes) {
      block.gather(ranks, lanes);
      const Shortfall shortfall = tabulated ? grid.integrate(lanes) : Shortfall{};
      if (shortfall && !last_try) return left.resize(left_before), shortfall;
      answer_vector(task, tabulated ? &grid : nullptr, lanes, left);
    }
    return Shortfall{};
  });
  std::sort(left.begin(), left.end());
  ForecastTask rest = task;
  rest.only_missing = true;
  for (const std::size_t component : left) {
    rest.components = {component, component + 1};
    const Status status = answer_adaptively(rest, job);
    if (!status.ok() || !job.advance(0)) return status;
  }
  return {};
}

}  // namespace flawcast::FLAWCAST_LEVEL
