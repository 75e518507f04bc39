#include <algorithm>

#include "thinning/gev_wall.hpp"
#include "thinning/marginal.hpp"
#include "thinning/tile.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace thin {
namespace {

// Adds up the gradient and Hessian over vectors of components.
class Totals {
 public:
  explicit Totals(Derivatives wanted) : wanted_(wanted) {}

  FLAWCAST_INLINE void add(Mask used, Vec weight, Vec loglik, const Sums& sums) {
    const auto keep = [&](Vec x) { return select(used, x * weight, Vec(0.0)); };
    sums_.mass += keep(loglik);
    if (wanted_ == Derivatives::none) return;
    const Vec scale = 1.0 / sums.mass, a = sums.a * scale, b = sums.b * scale;
    sums_.a += keep(a), sums_.b += keep(b);
    sums_.aa += keep(sums.aa * scale - a * a);
    sums_.ab += keep(sums.ab * scale - a * b);
    sums_.bb += keep(sums.bb * scale - b * b);
    if (wanted_ != Derivatives::all) return;
    const Vec c = sums.c * scale;
    sums_.c += keep(c);
    sums_.ac += keep(sums.ac * scale - a * c);
    sums_.bc += keep(sums.bc * scale - b * c);
    sums_.cc += keep(sums.cc * scale - c * c);
  }

  void add_to(Likelihood& total, double spread) const {
    const Vec gradient[3] = {sums_.a, sums_.b, sums_.c};
    const Vec hessian[3][3] = {{sums_.aa, sums_.ab, sums_.ac},
                               {sums_.ab, sums_.bb, sums_.bc},
                               {sums_.ac, sums_.bc, sums_.cc}};
    const double scale[3] = {1 / spread, 1, 1};
    total.value += xsimd::reduce_add(sums_.mass);
    for (int i = 0; i < 3; ++i) {
      total.gradient[i] += xsimd::reduce_add(gradient[i]) * scale[i];
      for (int j = 0; j < 3; ++j) {
        total.hessian[i][j] += xsimd::reduce_add(hessian[i][j]) * scale[i] * scale[j];
      }
    }
  }

 private:
  Derivatives wanted_;
  Sums sums_;
};

// One tile's work.
struct Pass {
  const Readings& readings;
  const Error& error;
  const Standardised& population;
  Derivatives wanted;
  std::size_t first, count;
  Totals& totals;
  TileResults& results;

  Status fail(Code code, const char* message, std::size_t slot) const {
    return {code, message, static_cast<std::int64_t>(first + slot)};
  }
};

template <Family kFamily>
Status normal_tile(const Pass& pass) {
  const Prior prior(pass.population, kFamily);
  const std::size_t vectors = block_count(pass.count, kLanes);
  LineSums sums;
  if (const Status status = sums.fill(pass.readings, pass.error, pass.first, pass.count);
      !status.ok()) {
    return status;
  }

  // Each stage runs over the whole tile, so that the long chains of its vectors overlap.
  NormalLikelihood likelihood[kTile / kLanes];
  Peak peaks[kTile / kLanes];
  const double wall_sd = wall_sd_seen(pass.readings);
  for (std::size_t v = 0; v < vectors; ++v) {
    likelihood[v] = NormalLikelihood(sums, v * kLanes, pass.error.scale, wall_sd, pass.wanted);
  }
  find_peaks(prior, likelihood, vectors, peaks);
  for (std::size_t v = 0; v < vectors; ++v) {
    const Mask used = lane_numbers() < Vec(static_cast<double>(pass.count - v * kLanes));
    Marginal marginal = by_hermite(prior, likelihood[v], peaks[v], pass.wanted);
    marginal.good = marginal.good | !used;
    if (!all(marginal.good)) {
      complete(marginal, prior, likelihood[v], peaks[v], pass.wanted);
      if (!all(marginal.good)) {
        const double worst = xsimd::reduce_max(select(marginal.good, Vec(0.0), lane_numbers()));
        return pass.fail(Code::numerical, kInaccurate,
                         v * kLanes + static_cast<std::size_t>(worst));
      }
    }
    const Vec integral =
        marginal.shift + log_unchecked(marginal.sums.mass) + pass.population.log_peak;
    const Vec loglik = integral + likelihood[v].log_top;
    const Span<const double> weights = pass.readings.weight;
    const Vec weight = weights.empty()
                           ? Vec(1.0)
                           : load(&weights[pass.first + v * kLanes], pass.count - v * kLanes, 0);
    pass.totals.add(used, weight, loglik, marginal.sums);
    pass.results.set(v * kLanes, loglik, peaks[v],
                     likelihood[v].residual - 2.0 * peaks[v].point.log.value);
  }
  return {};
}

// Records the first `count` lanes, which hold the components in `slots`.
Status record_gev(const Pass& pass, const Gev& gev, const std::size_t* slots, std::size_t count,
                  Vec readings, const Peak& peak, const Marginal& marginal, Vec top) {
  const Vec loglik = marginal.log() + pass.population.log_peak + readings * gev.log_top;
  const Vec misfit = top * (-2 / (1 + std::max(gev.shape, 0.0)));  // a heavy tail falls slowly
  const Vec good = select(marginal.good, Vec(1.0), Vec(0.0)), width = peak.width();
  double weight[kLanes] = {};
  for (std::size_t i = 0; i < count; ++i) {
    weight[i] = pass.readings.weight.empty() ? 1 : pass.readings.weight[pass.first + slots[i]];
    if (!(lane(loglik, i) > -1e100)) {
      return pass.fail(Code::invalid_argument,
                       "the error distribution makes these readings impossible", slots[i]);
    }
    if (lane(good, i) == 0) return pass.fail(Code::numerical, kInaccurate, slots[i]);
    TileResults& out = pass.results;
    out.loglik[slots[i]] = lane(loglik, i), out.misfit[slots[i]] = lane(misfit, i);
    out.rate[slots[i]] = lane(peak.point.rate, i);
    out.z[slots[i]] = lane(peak.z, i), out.width[slots[i]] = lane(width, i);
  }
  pass.totals.add(lane_numbers() < Vec(static_cast<double>(count)), load(weight), loglik,
                  marginal.sums);
  return {};
}

template <class Terms>
Status gev_vector(const Pass& pass, const GevLikelihood<Terms>& likelihood,
                  const std::size_t* slots, std::size_t count, Vec readings) {
  const Prior prior(pass.population);
  const Peak peak = find_peak(prior, likelihood);
  Marginal marginal;
  marginal.good = lane_numbers() >= Vec(static_cast<double>(count));
  complete(marginal, prior, likelihood, peak, pass.wanted);
  return record_gev(pass, likelihood.gev, slots, count, readings, peak, marginal,
                    peak.point.log.value);
}

Status gev_with_wall(const Pass& pass, const Gev& gev, const Component& rows, std::size_t slot) {
  const Prior prior(pass.population);
  const GevWallLikelihood likelihood(gev, rows, pass.readings.initial_sd);
  const Peak peak = find_peak(prior, likelihood.rough());
  const Seeds seeds = seeds_of(prior, likelihood.rough().hint(), peak, 0);
  Marginal marginal = by_subdivision(prior, likelihood, seeds, -kInfinity, kInfinity, pass.wanted);
  marginal.good = marginal.good & Mask(likelihood.accurate());
  // The peak's height by Laplace's approximation, less what the wall's own scatter costs.
  const Vec narrowing = sqrt(likelihood.rough().wall_variance) / pass.readings.initial_sd;
  const Vec top = marginal.log() - 0.5 * kLogTwoPi - vlog(peak.width() * narrowing);
  return record_gev(pass, gev, &slot, 1, static_cast<double>(rows.count), peak, marginal, top);
}

Status gev_tile(const Pass& pass) {
  const Gev gev(pass.error);
  Component rows[kTile];
  std::size_t order[kTile];
  for (std::size_t i = 0; i < pass.count; ++i) {
    rows[i] = Component(pass.readings, pass.error, pass.first + i);
    if (!rows[i].valid()) return pass.fail(Code::invalid_argument, kBadRows, i);
    order[i] = rows[i].count * kTile + i;
  }
  std::sort(order, order + pass.count);  // lanes then have about as many readings as each other
  for (std::size_t i = 0; i < pass.count; ++i) order[i] %= kTile;

  for (std::size_t done = 0, size; done < pass.count; done += size) {
    const std::size_t* slots = order + done;
    const Component& next = rows[slots[0]];
    size = std::min(kLanes, pass.count - done);
    Status status;
    if (wall_sd_seen(pass.readings) > 0) {
      size = 1;
      status = gev_with_wall(pass, gev, next, slots[0]);
    } else if (rows[slots[size - 1]].count > ManyComponents::kMaxReadings) {
      size = 1;
      status = gev_vector(pass, GevLikelihood<OneComponent>{gev, {next, gev.inverse_scale}}, slots,
                          1, static_cast<double>(next.count));
    } else {
      const Component* lanes[kLanes];
      for (std::size_t i = 0; i < kLanes; ++i) lanes[i] = &rows[slots[std::min(i, size - 1)]];
      const GevLikelihood<ManyComponents> likelihood{gev, {lanes, gev.inverse_scale}};
      status = gev_vector(pass, likelihood, slots, size, load(likelihood.terms.counts));
    }
    if (!status.ok()) return status;
  }
  return {};
}

Status run(const Pass& pass) {
  if (pass.error.is_gev) return gev_tile(pass);
  switch (pass.population.family) {
    case Family::lognormal:
      return normal_tile<Family::lognormal>(pass);
    case Family::gamma:
      return normal_tile<Family::gamma>(pass);
    case Family::weibull:
      return normal_tile<Family::weibull>(pass);
    default:
      return normal_tile<Family::normal>(pass);
  }
}

}  // namespace

Status integrate_tile(const Readings& readings, const Error& error, const Standardised& population,
                      Range components, TileResults& results) {
  Totals unused(Derivatives::none);
  return run({readings, error, population, Derivatives::none, components.first,
              components.last - components.first, unused, results});
}

}  // namespace thin

Status add_likelihood(const thinning::Readings& readings, const thinning::Parameters& parameters,
                      thinning::Derivatives wanted, thinning::Range components,
                      thinning::Likelihood& total, const thinning::Details& details, Job& job) {
  using namespace thin;
  const Standardised population(parameters.family, parameters.location, parameters.spread);
  Totals totals(wanted);
  TileResults results;
  for (std::size_t first = components.first; first < components.last; first += kTile) {
    const std::size_t count = std::min(kTile, components.last - first);
    const Status status =
        run({readings, parameters.error, population, wanted, first, count, totals, results});
    if (!status.ok()) return status;
    if (!details.loglik.empty()) std::copy_n(results.loglik, count, &details.loglik[first]);
    if (!details.rate.empty()) std::copy_n(results.rate, count, &details.rate[first]);
    if (!details.misfit.empty()) std::copy_n(results.misfit, count, &details.misfit[first]);
    if (parameters.error.is_gev && !job.advance(0)) break;
  }
  totals.add_to(total, parameters.spread);
  return {};
}

}  // namespace flawcast::FLAWCAST_LEVEL
