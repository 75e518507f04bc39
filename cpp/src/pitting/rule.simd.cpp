// The integrals of a rule. Each lane holds one population.
#include "pitting/rule.hpp"

#include <algorithm>
#include <cmath>

#include "pitting/families.hpp"
#include "pod/pod_kernels.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

using pitting::Doubles;
using pitting::Populations;
using pitting::Row;
using pitting::Rule;

constexpr double kUnderflow = 1e-250;

/// Stores lane i at `to[i * stride]`, for up to `count` lanes.
void scatter(double* to, std::size_t stride, Vec x, std::size_t count) {
  double lanes[kLanes];
  store(lanes, x);
  for (std::size_t i = 0; i < std::min(count, kLanes); ++i) to[i * stride] = lanes[i];
}

/// Sums a row's terms from the deepest down, and stores the sum on passing each split. `add(i,
/// sum)` adds a term. Two sums run side by side.
template <class Add>
FLAWCAST_INLINE Vec tail_sums(const Row row, Span<const std::size_t> splits, double* out, Add add) {
  Vec even(0.0), odd(0.0);
  std::size_t left = row.count;
  const auto down_to = [&](std::size_t end) {
    for (; left >= end + 2; left -= 2) {
      even = add(left - 1, even);
      odd = add(left - 2, odd);
    }
    if (left > end) even = add(--left, even);
    return even + odd;
  };
  for (std::size_t k = splits.size(); k-- > 0;) {
    store(out + kLanes * k, down_to(std::max(splits[k], row.first) - row.first));
  }
  return down_to(0);
}

/// The mass that a vector of populations puts on each node, per unit of the node's width.
class Masses {
 public:
  Masses(const Rule& rule, const Populations& populations, std::size_t first, double* scratch)
      : rule_(rule),
        last_(rule.nodes.depth.size() - 1),
        lanes_(populations, first),
        masses_(scratch),
        terms_(scratch + kLanes * (last_ + 1)) {
    if (lanes_.family == pitting::Family::weibull) {
      put_weibull(lanes_.weibull());
    } else if (lanes_.family == pitting::Family::two_weibull) {
      put_part<false>(lanes_.weibull(), 1.0 - lanes_.second_share());
      put_part<true>(lanes_.second_weibull(), lanes_.second_share());
    } else {
      put_lognormal();
    }
    store(masses_, lanes_.tails(log_depth(0)).below);
    store(masses_ + kLanes * last_, lanes_.tails(log_depth(last_)).above);
  }

  Vec integral(const Row& row) const {
    const double *weight = rule_.weights.data() + row.offset, *mass = masses_ + kLanes * row.first;
    const auto add = [&](Vec sum, std::size_t i) {
      return xsimd::fma(Vec(weight[i]), load(mass + kLanes * i), sum);
    };
    Vec a(0.0), b(0.0), c(0.0), d(0.0);
    std::size_t i = 0;
    for (; i + 4 <= row.count; i += 4) {
      a = add(a, i);
      b = add(b, i + 1);
      c = add(c, i + 2);
      d = add(d, i + 3);
    }
    for (; i < row.count; ++i) a = add(a, i);
    return (a + b) + (c + d);
  }

  Vec log_integral(const Row& row, bool may_rescale) {
    const Vec sum = integral(row);
    const Mask resolved = sum > Vec(kUnderflow);
    if (xsimd::all(resolved)) return log_unchecked(sum);
    if (!may_rescale) return xsimd::select(resolved, log_unchecked(sum), Vec(-pitting::kInfinity));
    const Vec log_scale = rescale(row);
    return log_scale + vlog(sum_of_terms(row));
  }

  /// Lays out a row's terms, rescaled if they would underflow, and returns their sum.
  Vec expand(const Row& row) {
    if (!xsimd::all(integral(row) > Vec(kUnderflow))) {
      rescale(row);
      return sum_of_terms(row);
    }
    for (std::size_t i = 0; i < row.count; ++i) {
      const Vec mass = load(masses_ + kLanes * (row.first + i));
      store(terms_ + kLanes * i, rule_.weights[row.offset + i] * mass);
    }
    return sum_of_terms(row);
  }

  /// Stores the part of a row's integral beyond each of some splits, and returns the whole. All are
  /// rescaled alike if they would underflow, and `may_rescale`.
  Vec tails(const Row& row, Span<const std::size_t> splits, bool may_rescale, double* out) {
    const double *weight = rule_.weights.data() + row.offset, *mass = masses_ + kLanes * row.first;
    const Vec whole = tail_sums(row, splits, out, [=](std::size_t i, Vec sum) {
      return xsimd::fma(Vec(weight[i]), load(mass + kLanes * i), sum);
    });
    if (!may_rescale || xsimd::all(whole > Vec(kUnderflow))) return whole;
    rescale(row);
    return tail_sums(row, splits, out, [&](std::size_t i, Vec sum) { return sum + term(i); });
  }

  Vec term(std::size_t i) const { return load(terms_ + kLanes * i); }

 private:
  Vec log_depth(std::size_t j) const { return Vec(rule_.nodes.log_depth[j]); }

  /// exp(-x), flushed well above the subnormals, whose products are slow.
  static FLAWCAST_INLINE Vec decay(Vec x) {
    return xsimd::select(x < Vec(600.0), exp_unchecked(-xsimd::min(x, Vec(600.0))), Vec(0.0));
  }

  /// Each exponential has its own short loop, so that the processor overlaps many nodes. The lone
  /// Weibull's mode is found by differences, which need every digit.
  void put_weibull(const WeibullLanes weibull) {
    const double* const at = rule_.nodes.log_depth.data();
    double *const hazards = terms_, *const masses = masses_;
    const std::size_t last = last_;
    for (std::size_t j = 1; j < last; ++j) store(hazards + kLanes * j, weibull.hazard(Vec(at[j])));
    for (std::size_t j = 1; j < last; ++j) {
      const Vec t = load(hazards + kLanes * j);
      store(masses + kLanes * j, weibull.beta * t * decay(t));
    }
  }

  /// One of a mixture's Weibulls. Its prior keeps the hazard from underflowing, and a hazard that
  /// stops near 600 leaves a mass below kUnderflow.
  template <bool kAdd>
  void put_part(const WeibullLanes weibull, Vec share) {
    const double* const at = rule_.nodes.log_depth.data();
    double *const hazards = terms_, *const masses = masses_;
    const std::size_t last = last_;
    const Vec factor = share * weibull.beta, most(6.39);
    for (std::size_t j = 1; j < last; ++j) {
      const Vec log_hazard = xsimd::min(weibull.log_hazard(Vec(at[j])), most);
      store(hazards + kLanes * j, coarse_exp_unchecked(log_hazard));
    }
    for (std::size_t j = 1; j < last; ++j) {
      const Vec t = load(hazards + kLanes * j), mass = factor * t * coarse_exp_unchecked(-t);
      store(masses + kLanes * j, kAdd ? load(masses + kLanes * j) + mass : mass);
    }
  }

  void put_lognormal() {
    const double* const at = rule_.nodes.log_depth.data();
    double* const masses = masses_;
    const Vec precision = 1.0 / lanes_.log_sd(), peak = precision * (1 / DepthLanes::kRootTwoPi);
    const Vec centre = lanes_.log_median();
    for (std::size_t j = 1, last = last_; j < last; ++j) {
      const Vec z = (at[j] - centre) * precision;
      store(masses + kLanes * j, peak * decay(0.5 * z * z));
    }
  }

  Vec sum_of_terms(const Row& row) const {
    Vec sum(0.0);
    for (std::size_t i = 0; i < row.count; ++i) sum += term(i);
    return sum;
  }

  /// Lays out the terms divided by the largest, whose log it returns.
  Vec rescale(const Row& row) {
    Vec largest(-1e300);
    for (std::size_t i = 0; i < row.count; ++i) {
      const std::size_t j = row.first + i;
      const Vec log_mass = j == 0 || j == last_ ? vlog(load(masses_ + kLanes * j))
                                                : lanes_.log_density(log_depth(j));
      const Vec log_term = log_mass + std::log(rule_.weights[row.offset + i]);
      store(terms_ + kLanes * i, log_term);
      largest = xsimd::max(largest, log_term);
    }
    for (std::size_t i = 0; i < row.count; ++i) store(terms_ + kLanes * i, vexp(term(i) - largest));
    return largest;
  }

  const Rule& rule_;
  const std::size_t last_;
  const DepthLanes lanes_;
  double *const masses_, *const terms_;
};

/// log(1 - x) for x from 0 to 1. It stays finite, so that counts may multiply it.
FLAWCAST_INLINE Vec log_complement(Vec x) {
  const Vec series = -x * (1.0 + x * (0.5 + x * (1.0 / 3)));
  const Mask small = x < Vec(1e-4);
  if (xsimd::all(small)) return series;
  return xsimd::select(small, series, log_unchecked(xsimd::max(1.0 - x, Vec(1e-15))));
}

}  // namespace

void pit_reading_chances(const pitting::Model& model, double reading, Span<const double> depths,
                         double* out) {
  for (std::size_t i = 0; i < depths.size(); i += kLanes) {
    const std::size_t left = depths.size() - i;
    const Vec offset = load(depths.data() + i, left, 0.0) - reading;
    store(out + i, reading_likelihood(model, offset), left);
  }
}

void pit_detection(const pitting::Model& model, Span<const double> depths, double* out) {
  pod_values(model.pod, depths, out);
}

void pit_listing_chances(const pitting::Model& model, double cut, Span<const double> depths,
                         double* out) {
  const bool all_reported = cut == -pitting::kInfinity;
  if (all_reported && model.coverage == 1) return;
  for (std::size_t i = 0; i < depths.size(); i += kLanes) {
    const std::size_t left = depths.size() - i;
    Vec chance = load(out + i, left, 0.0) * model.coverage;
    if (!all_reported) {
      const Vec z = (load(depths.data() + i, left, 1e9) - cut) * (1 / model.error);
      if (xsimd::any(z < Vec(8.5))) chance *= probit_link(z);
    }
    store(out + i, chance, left);
  }
}

void pit_likelihood(const Rule& rule, const Doubles& counts, pitting::CountPosterior count,
                    const Populations& populations, bool may_rescale, double* scratch,
                    double* log_likelihood, double* log_rate) {
  const Vec infinity(pitting::kInfinity);
  for (std::size_t i = 0; i < populations.size; i += kLanes) {
    Masses masses(rule, populations, i, scratch);
    Vec sum(0.0);
    for (std::size_t r = 0; r < counts.size(); ++r) {
      sum = xsimd::fma(Vec(counts[r]), masses.log_integral(rule.rows[r], may_rescale), sum);
    }
    const Vec rate = count.prior_rate > 0
                         ? vlog(count.prior_rate + masses.integral(rule.rows.back()))
                         : masses.log_integral(rule.rows.back(), may_rescale);
    sum -= count.shape * rate;
    store(log_likelihood + i, xsimd::select(xsimd::abs(sum) < infinity, sum, -infinity),
          populations.size - i);
    store(log_rate + i, rate, populations.size - i);
  }
}

void pit_integrals(const Rule& rule, const Populations& populations, double* scratch, double* out) {
  const std::size_t rows = rule.rows.size();
  for (std::size_t i = 0; i < populations.size; i += kLanes) {
    const Masses masses(rule, populations, i, scratch);
    for (std::size_t r = 0; r < rows; ++r) {
      scatter(out + i * rows + r, rows, masses.integral(rule.rows[r]), populations.size - i);
    }
  }
}

void pit_beyond(const pitting::SplitRule& split, const Populations& populations, double* scratch,
                std::size_t stride, double* unlisted, double* log_none, double* chances) {
  const Rule& rule = split.rule;
  const Doubles& counts = split.model.counts;
  const Span<const std::size_t> splits = split.splits;
  const std::size_t depths = splits.size(), rows = counts.size();
  Doubles sums(kLanes * depths), tails(kLanes * depths);
  const auto sum_at = [&](std::size_t k) { return load(sums.data() + kLanes * k); };
  if (chances) std::fill_n(chances, populations.size * rows, 0.0);
  for (std::size_t i = 0; i < populations.size; i += kLanes) {
    const std::size_t left = populations.size - i;
    Masses masses(rule, populations, i, scratch);
    masses.tails(rule.rows.back(), splits, false, tails.data());
    for (std::size_t k = 0; k < depths; ++k) {
      store(unlisted + k * stride + i, load(&tails[kLanes * k]), left);
    }
    // Going from the deepest reading down, shallow depths are soon certain to be exceeded, and
    // shallow readings cannot reach the deeper ones. The depths between are still open.
    std::fill(sums.begin(), sums.end(), 0.0);
    for (std::size_t r = rows, first = 0, end = depths; r-- > 0;) {
      const Row& row = rule.rows[r];
      while (end > first && splits[end - 1] >= row.first + row.count) --end;
      if (first >= end) break;
      const Vec count(counts[r]);
      const Vec scale =
          1.0 / masses.tails(row, splits.subspan(first, end - first), true, tails.data());
      for (std::size_t k = first; k < end; ++k) {
        const Vec chance = xsimd::min(load(&tails[kLanes * (k - first)]) * scale, Vec(1.0));
        store(&sums[kLanes * k], xsimd::fma(count, log_complement(chance), sum_at(k)));
        if (chances) scatter(chances + i * rows + r, rows, chance, left);
      }
      while (!chances && first < end && xsimd::all(sum_at(first) < Vec(pitting::kLeastLog)))
        ++first;
    }
    for (std::size_t k = 0; k < depths; ++k) {
      store(log_none + k * stride + i, xsimd::max(sum_at(k), Vec(pitting::kLeastLog)), left);
    }
  }
}

void pit_depth_moments(const Rule& rule, const Doubles& readings, const Populations& populations,
                       double* scratch, double* mean, double* sd) {
  const std::size_t rows = readings.size();
  std::fill_n(mean, rows, 0.0);
  std::fill_n(sd, rows, 0.0);
  for (std::size_t i = 0; i < populations.size; i += kLanes) {
    Masses masses(rule, populations, i, scratch);
    for (std::size_t r = 0; r < rows; ++r) {
      const Row& row = rule.rows[r];
      const Vec total = masses.expand(row);
      Vec first(0.0), second(0.0);
      for (std::size_t j = 0; j < row.count; ++j) {
        const double offset = rule.nodes.depth[row.first + j] - readings[r];
        first += masses.term(j) * offset;
        second += masses.term(j) * (offset * offset);
      }
      mean[r] += xsimd::reduce_add(first / total);
      sd[r] += xsimd::reduce_add(second / total);
    }
  }
  const auto lanes = static_cast<double>(block_count(populations.size, kLanes) * kLanes);
  for (std::size_t r = 0; r < rows; ++r) {
    const double shift = mean[r] / lanes;
    mean[r] = readings[r] + shift;
    sd[r] = std::sqrt(std::max(sd[r] / lanes - shift * shift, 1e-24));
  }
}

void pit_exponentiate(Span<double> values, double factor) {
  for (std::size_t i = 0; i < values.size(); i += kLanes) {
    const std::size_t left = values.size() - i;
    store(&values[i], factor * clipped_exp(load(&values[i], left, 0.0)), left);
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
