#include <algorithm>

#include "thinning/posterior.hpp"
#include "thinning/scratch.hpp"
#include "thinning/tile.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace thin {
namespace {

// Below this a probability is integrated afresh, so that it keeps its relative accuracy.
constexpr double kTail = 1e-3;

// Finds where `tail(y)` equals q, which is at most a half. It rises with y if `sign` is 1, and
// falls if it is -1. Secant steps on its log, inside a bracket once there is one.
template <class Tail>
double solve(const Tail& tail, double q, double sign, double y, double step) {
  const auto gap = [&](double at) { return sign * std::log(std::max(tail(at), 1e-305) / q); };
  double low = -kInfinity, high = kInfinity, last_y = 0, last_gap = 0;
  for (int round = 0; round < 300; ++round) {
    const double now = gap(y);
    if (std::abs(now) < 1e-9) break;
    (now < 0 ? low : high) = y;
    double next = round == 0 ? y - step * std::clamp(now, -1.0, 1.0)
                             : y - now * (y - last_y) / (now - last_gap);
    const bool inside = next > low && next < high;
    if (high - low == kInfinity) {
      if (!inside || std::abs(next - y) > step) next = now < 0 ? y + step : y - step;
      step *= 2;
    } else if (!inside || (round > 6 && round % 2 == 0)) {
      next = 0.5 * (low + high);
    }
    if (next == low || next == high) break;
    last_y = y, last_gap = now, y = next;
  }
  return y;
}

// Answers queries about one component. The wall at an age is initial + departure - rate *
// exposure.
class ComponentPosterior {
 public:
  ComponentPosterior(const Mixture& mixture, Tabulated& table, const Component& rows,
                     bool wall_known)
      : mixture_(mixture), table_(table), rows_(rows), wall_known_(wall_known) {}

  double answer(Quantity quantity, Function function, double given, double at) {
    switch (function) {
      case Function::pdf:
        return std::isinf(at) ? 0 : density(quantity, given, at);
      case Function::cdf:
      case Function::sf:
        return tail(quantity, given, at, function == Function::sf);
      case Function::ppf:
      case Function::isf:  // the smaller tail is solved for
        return at <= 0.5 ? quantile(quantity, given, at, function == Function::isf)
                         : quantile(quantity, given, 1 - at, function == Function::ppf);
      default:
        break;
    }
    const double mean = table_.expect([&](Vec x) { return mixture_.rate(x); }).value;
    if (function == Function::mean) return rows_.predicted * mean;
    const auto square = [&](Vec x) {
      return (mixture_.rate(x) - mean) * (mixture_.rate(x) - mean);
    };
    return rows_.predicted * std::sqrt(table_.expect(square).value);
  }

  bool accurate() const { return accurate_ && mixture_.accurate(); }

 private:
  template <class LogValue>
  double integral(const LogValue& log_value, const Seeds& seeds, double low, double high) {
    Adaptive adaptive;
    const bool resolved = adaptive.integrate(log_value, seeds, std::max(low, mixture_.low()),
                                             std::min(high, mixture_.high()), 1e-7);
    accurate_ &= resolved || adaptive.log_total() < -200;
    return std::exp(adaptive.log_total());
  }

  double tail_of_x(double x, bool upper) {
    if (std::isinf(x)) return (x < 0) == upper;
    const double below = table_.cdf(x), above = 1 - below;
    if (std::min(below, above) > kTail) return upper ? above : below;
    const bool far_up = above < below;
    const double small =
        integral([&](Vec at) { return mixture_.log_density(at); }, mixture_.seeds(),
                 far_up ? x : -kInfinity, far_up ? kInfinity : x);
    return far_up == upper ? small : 1 - small;
  }

  double tail_of_rate(double rate, bool upper) { return tail_of_x(mixture_.x_of(rate), upper); }

  double density_of_rate(double rate) const {
    const double x = mixture_.x_of(rate);
    if (!(x > mixture_.low() && x < mixture_.high())) return 0;
    return std::exp(lane(mixture_.log_density(x), 0) - (mixture_.in_logs() ? x : 0));
  }

  double quantile_of_rate(double q, bool upper) {
    if (q == 0) return mixture_.rate(upper ? mixture_.high() : mixture_.low());
    const auto chance = [&](double x) { return tail_of_x(x, upper); };
    const double start = table_.rough_quantile(upper ? 1 - q : q);
    return mixture_.rate(
        solve(chance, q, upper ? -1 : 1, start, 0.5 * mixture_.seeds().at[0].width));
  }

  // The integral over x of the joint distribution where the wall at `exposure` stands to
  // `level` as `wall` says. For a life a negative rate counts as none, and a density is in time.
  double joint(Wall wall, double level, double exposure, bool life) {
    const auto departure = [&](Vec rate) {
      return level + (life ? max(rate, Vec(0.0)) : rate) * exposure;
    };
    const NormalLikelihood& line = mixture_.wall_line();
    const double lever = exposure - lane(line.wall_slope, 0),
                 sd = std::sqrt(lane(line.wall_variance, 0));
    const double crossing =
        (lane(line.wall_mean - line.wall_slope * line.slope, 0) - level) / lever;
    const double width = sd / std::abs(lever * (mixture_.in_logs() ? crossing : 1));
    Seeds seeds = mixture_.seeds();
    if (mixture_.wall_is_normal() && wall != Wall::at &&
        !(width > 0 && width < 0.3 * seeds.at[0].width)) {
      const auto [value, error] = table_.expect([&](Vec x) {
        const Vec rate = mixture_.rate(x);
        return wall_chance(line, rate, wall, departure(rate));
      });
      if (value > kTail && error < 1e-6 * value) return value;
    }
    seeds.add(mixture_.x_of(crossing), width);
    const auto log_value = [&](Vec x) {
      const Vec rate = mixture_.rate(x), density = mixture_.log_density(x, wall, departure(rate));
      return life && wall == Wall::at ? density + vlog(max(rate, Vec(0.0))) : density;
    };
    return integral(log_value, seeds, -kInfinity, kInfinity);
  }

  // The chance that the wall is above `level`, or not. The smaller of the two is computed.
  double tail_of_wall(double level, double exposure, bool life, bool upper) {
    const double chance = joint(upper ? Wall::above : Wall::below, level, exposure, life);
    if (chance < 1 - kTail) return chance;
    return 1 - joint(upper ? Wall::below : Wall::above, level, exposure, life);
  }

  double tail(Quantity quantity, double given, double at, bool upper) {
    const double scale = rows_.predicted;
    if (quantity == Quantity::rate) return tail_of_rate(at / scale, upper);
    if (quantity == Quantity::life) {
      const double level = given - rows_.initial;
      if (at < 0 || at == kInfinity) return (at < 0) == upper;
      if (!wall_known_) return tail_of_wall(level, at * scale, true, upper);
      return level >= 0 ? !upper : at == 0 ? upper : tail_of_rate(-level / (at * scale), !upper);
    }
    const double level = at - rows_.initial;
    if (std::isinf(at) || (wall_known_ && (given == 0 || quantity == Quantity::initial))) {
      return (level < 0) == upper;
    }
    if (quantity == Quantity::initial) {
      const double x = mixture_.x_of(given / scale);
      const Vec part = mixture_.log_density(x, upper ? Wall::above : Wall::below, level);
      return std::exp(lane(part - mixture_.log_density(x), 0));
    }
    return wall_known_ ? tail_of_rate(-level / (given * scale), !upper)
                       : tail_of_wall(level, given * scale, false, upper);
  }

  double density(Quantity quantity, double given, double at) {
    const double scale = rows_.predicted;
    if (quantity == Quantity::rate) return density_of_rate(at / scale) / scale;
    const bool life = quantity == Quantity::life;
    const double level = (life ? given : at) - rows_.initial,
                 exposure = (life ? at : given) * scale;
    if (exposure < 0 || (wall_known_ && exposure == 0)) return 0;
    if (!wall_known_) return joint(Wall::at, level, exposure, life) * (life ? scale : 1);
    const double rate = -level / exposure;
    return density_of_rate(rate) * (life ? std::max(rate, 0.0) / at : 1 / exposure);
  }

  double quantile(Quantity quantity, double given, double q, bool upper) {
    const double scale = rows_.predicted, allowance = rows_.initial - given;
    if (quantity == Quantity::rate) return scale * quantile_of_rate(q, upper);
    if (!wall_known_) return quantile_with_wall(quantity, given, q, upper);
    if (quantity == Quantity::life) {
      const double rate = quantile_of_rate(q, !upper);
      return allowance <= 0 ? 0 : rate > 0 ? allowance / (scale * rate) : kInfinity;
    }
    if (quantity == Quantity::initial || given == 0) return rows_.initial;
    return rows_.initial - quantile_of_rate(q, !upper) * scale * given;
  }

  double quantile_with_wall(Quantity quantity, double given, double q, bool upper) {
    const bool life = quantity == Quantity::life;
    if (q == 0) return upper ? kInfinity : life ? 0 : -kInfinity;
    const NormalLikelihood& line = mixture_.wall_line();
    const double sign = upper ? -1 : 1, sd = std::sqrt(lane(line.wall_variance, 0));
    const auto wall = [&](double rate) {
      return rows_.initial + lane(line.wall_mean + line.wall_slope * (rate - line.slope), 0);
    };
    const auto chance = [&](double at) { return tail(quantity, given, at, upper); };
    if (quantity == Quantity::initial)
      return solve(chance, q, sign, wall(given / rows_.predicted), sd);

    const double rate = mixture_.rate(table_.rough_quantile(upper ? q : 1 - q));
    const double rate_sd = mixture_.seeds().at[0].width * (mixture_.in_logs() ? rate : 1);
    if (!life) {
      const double exposure = given * rows_.predicted;
      return solve(chance, q, sign, wall(rate) - rate * exposure,
                   0.5 * std::hypot(sd, rate_sd * exposure));
    }
    // A life is zero if the wall starts below the limit, and infinite if it never thins.
    if (wall(rate) - given < 30 * sd && sign * (chance(0) - q) >= 0) return 0;
    if (!mixture_.in_logs() && tail_of_rate(0, false) >= (upper ? q : 1 - q)) return kInfinity;
    const double room = std::max(wall(rate) - given, sd), pace = std::max(rate, 0.1 * rate_sd);
    const double log_life = solve([&](double y) { return chance(std::exp(std::min(y, 700.0))); }, q,
                                  sign, std::log(room / (pace * rows_.predicted)),
                                  std::min(0.5 * std::hypot(sd / room, rate_sd / pace), 1.0));
    return log_life >= 700 ? kInfinity : log_life < -700 ? 0 : std::exp(log_life);
  }

  const Mixture& mixture_;
  Tabulated& table_;
  const Component& rows_;
  bool wall_known_, accurate_ = true;
};

// The likelihood's Gaussian form, or where the readings say nothing of the wall, its prior.
NormalLikelihood likelihood_of(const Readings& readings, const Error& error, const LineSums& sums) {
  NormalLikelihood likelihood(sums, 0, error.scale, wall_sd_seen(readings), Derivatives::none);
  if (readings.is_loss) likelihood.wall_variance = readings.initial_sd * readings.initial_sd;
  return likelihood;
}

// Each node's term in the posteriors of a tile of components.
class MixtureTerms {
 public:
  explicit MixtureTerms(const ForecastTask& task)
      : task_(task),
        nodes_(task.population.nodes),
        terms_(nodes_.size()),
        integrals_(nodes_.size()),
        likelihoods_(nodes_.size()) {}

  Status integrate(Job& job) {
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      const Parameters& node = nodes_[k];
      terms_[k].population = Standardised(node.family, node.location, node.spread);
      const bool as_before = k > 0 && node.error.scale == nodes_[k - 1].error.scale;
      terms_[k].likelihood = as_before ? terms_[k - 1].likelihood : &likelihoods_[k];
      const Status status = integrate_tile(task_.readings, node.error, terms_[k].population,
                                           task_.components, integrals_[k]);
      if (!status.ok()) return status;
      if (k % 8 == 7 && !job.advance(0)) return {Code::cancelled, "cancelled"};
    }
    return {};
  }

  Span<const MixtureTerm> of(const Component& rows, std::size_t slot) {
    const Error& error = nodes_[0].error;
    LineSums sums;
    for (std::size_t v = 0; v < kLanes; ++v) sums.set(v, rows);
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      MixtureTerm& term = terms_[k];
      const Standardised& population = term.population;
      if (term.likelihood == &likelihoods_[k]) {
        likelihoods_[k] = likelihood_of(task_.readings, nodes_[k].error, sums);
      }
      const double log_top = error.is_gev ? static_cast<double>(rows.count) * Gev(error).log_top
                                          : lane(term.likelihood->log_top, 0);
      term.log_weight = std::log(task_.population.weights[k] / population.spread) +
                        population.log_peak + log_top - integrals_[k].loglik[slot];
      term.peak = population.location + population.spread * integrals_[k].z[slot];
      term.width = population.spread * integrals_[k].width[slot];
    }
    return terms_;
  }

 private:
  const ForecastTask& task_;
  const Span<const Parameters> nodes_;
  Scratch<MixtureTerm> terms_;
  Scratch<TileResults> integrals_;
  Scratch<NormalLikelihood> likelihoods_;
};

}  // namespace
}  // namespace thin

Status answer_adaptively(const thinning::ForecastTask& task, Job& job) {
  using namespace thin;
  const Queries& queries = task.queries;
  const Error& error = task.population.nodes[0].error;
  MixtureTerms terms(task);
  if (const Status status = terms.integrate(job); !status.ok()) return status;
  Tabulated table;
  for (std::size_t i = task.components.first; i < task.components.last; ++i) {
    const Component rows(task.readings, error, i);
    const Mixture mixture(task.readings, error, rows, terms.of(rows, i - task.components.first));
    const Status inaccurate{Code::numerical, kInaccurate, static_cast<std::int64_t>(i)};
    if (!table.build(mixture)) return inaccurate;
    ComponentPosterior posterior(mixture, table, rows, task.readings.initial_sd == 0);
    for (std::size_t k = task.batch.first; k < task.batch.last; ++k) {
      double& answer = task.answers[i * queries.size() + k];
      if (task.only_missing && !std::isnan(answer)) continue;
      answer = posterior.answer(static_cast<Quantity>(queries.quantity[k]),
                                static_cast<Function>(queries.function[k]), queries.given(i, k),
                                queries.at(i, k));
      if (!posterior.accurate() || std::isnan(answer)) return inaccurate;
      if (k % 8 == 0 && !job.advance(0)) return {};
    }
  }
  return {};
}

}  // namespace flawcast::FLAWCAST_LEVEL
