#include "field/missing_terms.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "thinning/component.hpp"

namespace flawcast::field {
namespace {

using thinning::Component;

constexpr double kUntestable = std::numeric_limits<double>::quiet_NaN();

// A chi-square over its degrees of freedom as a normal score (Wilson and Hilferty 1931).
double normal_score(double ratio, double freedom) {
  const double variance = 2 / (9 * freedom);
  return (std::cbrt(ratio) - 1 + variance) / std::sqrt(variance);
}

// For a term with covariance M, the sums of e'Me, tr(RM) and tr(RMRM). R leaves the residuals e
// about each component's own line, so the test holds whatever the distribution of rates.
struct QuadraticForm {
  double value = 0, trace = 0, square = 0;

  double score(double squares, double freedom, const ConstantFit& fit) const {
    const double variance = fit.error_known ? fit.error_variance : squares / freedom;
    const double left = fit.error_known ? square : square - trace * trace / freedom;
    if (freedom < 3 || !(left > 1e-9 * square) || !(variance > 0)) return kUntestable;
    return normal_score(1 + (value / variance - trace) / trace * std::sqrt(square / left),
                        trace * trace / square);
  }
};

class Residuals {
 public:
  // With an uncertain initial wall, each line has an intercept too.
  void add(const Component& rows, bool intercept) {
    const double n = static_cast<double>(rows.count);
    double t = 0, y = 0, tt = 0, ty = 0;
    for (std::size_t j = 0; j < rows.count; ++j) {
      const double time = rows.exposure(j), loss = rows.loss(j);
      t += time, y += loss, tt += time * time, ty += time * loss;
    }
    const double share = intercept ? 1 / n : 0, centre = share * t, spread = tt - centre * t;
    if (n < 2 + intercept || !(spread > 1e-9 * tt)) return;
    const double inverse = 1 / spread, slope = (ty - centre * y) * inverse;

    // For M = min(t_j, t_k), M x at j is the sum of t x up to j, plus t_j times the later sum of x.
    double e_later = y - share * y * n - slope * (t - centre * n), u_later = t - centre * n;
    const double e_sum = e_later, u_sum = u_later;
    double previous = 0, later = n, u_before = 0, one_before = 0, trace_square = 0;
    double uMu = 0, uM1 = 0, oneM1 = 0, Mu_square = 0, M1_square = 0;
    for (std::size_t j = 0; j < rows.count; ++j) {
      const double time = rows.exposure(j), u = time - centre;
      const double e = rows.loss(j) - share * y - slope * u;
      wander_.value += (time - previous) * e_later * e_later;
      squares_ += e * e, e_later -= e, previous = time;
      u_later -= u, later -= 1, u_before += time * u, one_before += time;
      const double Mu = u_before + time * u_later, M1 = one_before + time * later;
      uMu += u * Mu, uM1 += u * M1, oneM1 += M1, Mu_square += Mu * Mu, M1_square += M1 * M1;
      trace_square += time * time * (2 * later + 1);
    }
    uMu *= inverse, oneM1 *= share;
    wander_.trace += t - uMu - oneM1;
    wander_.square += trace_square - 2 * (Mu_square * inverse + M1_square * share) + uMu * uMu +
                      oneM1 * oneM1 + 2 * uM1 * uM1 * inverse * share;
    has_later_ages_ |= rows.exposure(0) < previous;
    freedom_ += n - 1 - intercept;
    const double level = n - u_sum * u_sum * inverse;
    if (intercept || level < 1e-9) return;
    wall_.value += e_sum * e_sum, wall_.trace += level, wall_.square += level * level;
  }

  double wall(const ConstantFit& fit) const { return wall_.score(squares_, freedom_, fit); }
  double wander(const ConstantFit& fit) const {
    return has_later_ages_ ? wander_.score(squares_, freedom_, fit) : kUntestable;
  }

 private:
  QuadraticForm wall_, wander_;
  double squares_ = 0, freedom_ = 0;
  bool has_later_ages_ = false;
};

// Generalised least squares of the loss on a parabola in age and on an indicator for each outage.
class OutageMeans {
 public:
  OutageMeans(const thinning::Readings& readings, const ConstantFit& fit)
      : fit_(fit), wall_variance_(std::pow(thinning::wall_sd_seen(readings), 2)) {
    for (std::size_t i = 0; i < readings.begin.size() && stamps_.size() <= kMost; ++i) {
      for (auto j = readings.begin[i]; j < readings.end[i] && stamps_.size() <= kMost; ++j) {
        const std::size_t found = find(fit.stamp[j]);
        if (found == stamps_.size()) stamps_.push_back(fit.stamp[j]), aged_.push_back(false);
        if (readings.time[j] > 0) aged_[found] = true;
        outage_.push_back(static_cast<unsigned char>(found));
      }
    }
    testable_ =
        stamps_.size() >= 3 && stamps_.size() <= kMost && outage_.size() >= 3 * stamps_.size();
    size_ = testable_ ? kFirstOutage + stamps_.size() : 0;
    products_.assign(size_ * size_, 0);
  }

  double count() const { return static_cast<double>(std::count(aged_.begin(), aged_.end(), true)); }

  // The inverse covariance is (I - pull 11' - shrink uu') / error variance, with u = t - centre.
  void add(const Component& rows) {
    if (!testable_ || rows.count == 0) return;
    const unsigned char* outage = &outage_[readings_];
    const double n = static_cast<double>(rows.count);
    double sum[kFirstOutage] = {}, along[kFirstOutage] = {};
    for (std::size_t j = 0; j < rows.count; ++j) {
      const double x[kFirstOutage] = {rows.exposure(j), rows.exposure(j) * rows.time[j],
                                      rows.loss(j)};
      for (std::size_t a = 0; a < kFirstOutage; ++a) {
        sum[a] += x[a], along[a] += x[0] * x[a];
        for (std::size_t b = 0; b <= a; ++b) at(a, b) += x[a] * x[b];
      }
    }
    const double pull = wall_variance_ > 0 ? 1 / (fit_.error_variance / wall_variance_ + n) : 0;
    const double centre = pull * sum[0];
    for (std::size_t a = 0; a < kFirstOutage; ++a) along[a] -= centre * sum[a];
    const double shrink =
        fit_.rate_variance / (fit_.error_variance + fit_.rate_variance * along[0]);
    for (std::size_t a = 0; a < kFirstOutage; ++a) {
      for (std::size_t b = 0; b <= a; ++b) {
        at(a, b) -= pull * sum[a] * sum[b] + shrink * along[a] * along[b];
      }
    }
    for (std::size_t j = 0; j < rows.count; ++j) {
      const double x[kFirstOutage] = {rows.exposure(j), rows.exposure(j) * rows.time[j],
                                      rows.loss(j)};
      const double u = shrink * (x[0] - centre);
      const std::size_t row = kFirstOutage + outage[j];
      for (std::size_t a = 0; a < kFirstOutage; ++a)
        at(row, a) += x[a] - pull * sum[a] - u * along[a];
      at(row, row) += 1;
      for (std::size_t k = 0; k < rows.count; ++k) {
        at(row, kFirstOutage + outage[k]) -= pull + u * (rows.exposure(k) - centre);
      }
    }
    readings_ += rows.count;
  }

  // The squared score for the offsets' variance, against Satterthwaite's chi-square.
  double score() {
    if (!testable_) return kUntestable;
    for (std::size_t a = 0; a < kFirstOutage; ++a) {
      for (std::size_t b = a + 1; b < size_; ++b) at(a, b) = at(b, a);
    }
    const double line = at(0, 0), parabola = at(1, 1);
    eliminate(0, line), eliminate(1, parabola);
    double value = 0, trace = 0, square = 0;
    for (std::size_t a = kFirstOutage; a < size_; ++a) {
      value += at(a, kLoss) * at(a, kLoss), trace += at(a, a);
      for (std::size_t b = kFirstOutage; b < size_; ++b) square += at(a, b) * at(a, b);
    }
    const double scatter = at(kLoss, kLoss) / static_cast<double>(readings_ - 2);
    if (!(trace > 1e-6)) return kUntestable;
    return normal_score(value / (trace * std::max(scatter, fit_.error_variance)),
                        trace * trace / square);
  }

 private:
  static constexpr std::size_t kMost = 64, kLoss = 2, kFirstOutage = 3;

  double& at(std::size_t a, std::size_t b) { return products_[a * size_ + b]; }

  std::size_t find(double stamp) const {
    std::size_t k = 0;
    while (k < stamps_.size() && std::abs(stamps_[k] - stamp) > fit_.window) ++k;
    return k;
  }

  void eliminate(std::size_t pivot, double original) {
    if (!(at(pivot, pivot) > 1e-9 * original)) return;
    for (std::size_t a = pivot + 1; a < size_; ++a) {
      const double factor = at(a, pivot) / at(pivot, pivot);
      for (std::size_t b = pivot + 1; b < size_; ++b) at(a, b) -= factor * at(pivot, b);
    }
  }

  const ConstantFit& fit_;
  double wall_variance_;
  std::vector<double> stamps_, products_;
  std::vector<unsigned char> outage_, aged_;
  std::size_t size_ = 0, readings_ = 0;
  bool testable_ = false;
};

}  // namespace

MissingTerms missing_terms(const thinning::Readings& readings, const ConstantFit& fit) {
  Residuals residuals;
  OutageMeans means(readings, fit);
  for (std::size_t i = 0; i < readings.begin.size(); ++i) {
    const Component rows(readings, {false, fit.bias}, i);
    if (rows.count > 1) residuals.add(rows, thinning::wall_sd_seen(readings) > 0);
    means.add(rows);
  }
  return {residuals.wall(fit), residuals.wander(fit), means.score(), means.count()};
}

}  // namespace flawcast::field
