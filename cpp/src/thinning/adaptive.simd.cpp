#include "thinning/adaptive.hpp"

#include <algorithm>
#include <array>

namespace flawcast::FLAWCAST_LEVEL::thin {
namespace {

using Row = std::array<double, kPanelPoints>;
constexpr std::size_t kLastPoint = kKronrodSize + 1;

// The ends are moved in a little, since the integrand may be zero or infinite right on them.
constexpr Row padded(const double (&inner)[kKronrodSize], double end) {
  Row row{};
  for (std::size_t k = 0; k < kPanelPoints; ++k) {
    row[k] = k == 0 ? -end : k < kLastPoint ? inner[k - 1] : end;
  }
  return row;
}
constexpr Row kPoint = padded(kKronrodNode, 1 - 1e-6);
constexpr Row kKronrod = padded(kKronrodWeight, 0), kGauss = padded(kGaussWeight, 0);

// The range grows until its ends are this far, in logs, below the total.
constexpr double kNegligible = 29;

// The ends of the first panels, in order. A later seed counts only where the first cannot serve.
std::size_t first_cuts(const Seeds& seeds, double low, double high, double* cuts) {
  std::size_t count = 0;
  const auto add = [&](double x) {
    if (x > low && x < high) cuts[count++] = x;
  };
  const auto [centre, width] = seeds.at[0];
  for (double step : {-8.0, -3.0, 0.0, 3.0, 8.0}) add(centre + step * width);
  for (std::size_t i = 1; i < seeds.count; ++i) {
    const auto seed = seeds.at[i];
    if (seed.width > width / 3 && std::abs(seed.centre - centre) < 8 * width) continue;
    for (double step : {-6.0, 0.0, 6.0}) add(seed.centre + step * seed.width);
  }
  std::sort(cuts, cuts + count);
  if (count == 0) {
    const double near = centre <= low ? low : high;
    const double reach = std::max(3 * width, 1e-9 * std::abs(near));
    cuts[count++] = centre <= low ? low : std::max(low, high - reach);
    cuts[count++] = centre <= low ? std::min(high, low + reach) : high;
    return count;
  }
  const double first = cuts[0], last = cuts[count - 1];
  // A tail's mass lies at its near end, however far from that the later seeds are.
  if (centre + 8 * width <= low) cuts[count++] = low;
  if (centre - 8 * width >= high) cuts[count++] = high;
  if (centre - 8 * width <= low || count == 1) cuts[count++] = std::max(low, first - 8 * width);
  if (centre + 8 * width >= high) cuts[count++] = std::min(high, last + 8 * width);
  std::sort(cuts, cuts + count);
  return static_cast<std::size_t>(std::unique(cuts, cuts + count) - cuts);
}

}  // namespace

void Panel::points(double* x) const {
  const double middle = 0.5 * (low + high), half = 0.5 * (high - low);
  for (std::size_t k = 0; k < kPanelPoints; ++k) x[k] = middle + half * kPoint[k];
}

void Panel::weights(double* w) const {
  for (std::size_t k = 0; k < kPanelPoints; ++k) w[k] = 0.5 * (high - low) * kKronrod[k] * value[k];
}

void Adaptive::evaluate(Panel& panel) const {
  double x[kPanelPoints], y[kPanelPoints];
  panel.points(x);
  call_(function_, x, y);
  Vec largest = kLogZero, kronrod = 0.0, gauss = 0.0;
  for (std::size_t k = 0; k < kPanelPoints; k += kLanes) {
    const Vec floored = select(load(y + k) > Vec(kLogZero), load(y + k), Vec(kLogZero));
    store(y + k, floored);
    largest = max(largest, floored);
  }
  panel.top = xsimd::reduce_max(largest);
  for (std::size_t k = 0; k < kPanelPoints; k += kLanes) {
    const Vec value = coarse_exp(load(y + k) - panel.top);
    store(panel.value + k, value);
    kronrod = fma(value, load(&kKronrod[k]), kronrod);
    gauss = fma(value, load(&kGauss[k]), gauss);
  }
  const double length = panel.high - panel.low;
  panel.mass = 0.5 * length * xsimd::reduce_add(kronrod);
  panel.error = 0.5 * length * std::abs(xsimd::reduce_add(kronrod - gauss));
  panel.cut = panel.low + 0.5 * length;
  panel.log_low = y[0], panel.log_high = y[kLastPoint];

  // The two rules can agree and both be wrong, when a peak lies at an end or between two points.
  const auto best = static_cast<std::size_t>(std::find(y, y + kLastPoint, panel.top) - y);
  if (best == 0 || best == kLastPoint) {
    const std::size_t next = best == 0 ? 1 : kLastPoint - 1;
    const double fall = panel.top - y[next];
    if (fall > 0.1) {
      panel.error += 0.01 * length;
      panel.cut = x[best] + (x[next] - x[best]) * std::max(10 / fall, 1.0);
    }
  } else if (const double fall = panel.top - std::min(y[best - 1], y[best + 1]); fall > 3) {
    panel.error += 0.1 * length * std::exp(std::min(fall / 4, 50.0));
  }
}

void Adaptive::insert(std::size_t place, double low, double high) {
  std::copy_backward(panels_ + place, panels_ + count_, panels_ + count_ + 1);
  ++count_;
  panels_[place].low = low, panels_[place].high = high;
  evaluate(panels_[place]);
}

// Adds a panel at an end where the integrand is not yet negligible or still rises.
bool Adaptive::extend(double low, double high) {
  const Panel &first = panels_[0], &last = panels_[count_ - 1];
  const double span = last.high - first.low, floor = log_total_ - kNegligible - std::log(span);
  const auto open = [&](const Panel& panel, double end) {
    const bool rising = end == panel.top && panel.log_low != panel.log_high;
    return end > kLogZero && (end > floor || rising);
  };
  const auto reach = [&](const Panel& panel) {
    return std::max(2 * (panel.high - panel.low), span / 2);
  };
  if (first.low > low && open(first, first.log_low)) {
    insert(0, std::max(low, first.low - reach(first)), first.low);
  } else if (last.high < high && open(last, last.log_high)) {
    insert(count_, last.high, std::min(high, last.high + reach(last)));
  } else {
    return false;
  }
  return true;
}

bool Adaptive::run(const Seeds& seeds, double low, double high, double tolerance) {
  count_ = 0;
  log_total_ = kLogZero;
  if (!(low < high)) return true;
  if (seeds.count == 0) return false;
  double cuts[32];
  const std::size_t ends = first_cuts(seeds, low, high, cuts);
  for (std::size_t i = 1; i < ends; ++i) insert(count_, cuts[i - 1], cuts[i]);
  if (count_ == 0) return false;

  for (;;) {
    double shift = kLogZero, total = 0, error = 0, worst_error = -1;
    for (const Panel& panel : panels()) shift = std::max(shift, panel.top);
    if (shift == kLogZero) return true;
    std::size_t worst = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      const Panel& panel = panels_[i];
      const double scale = panel.top - shift > -100 ? std::exp(panel.top - shift) : 0;
      total += scale * panel.mass, error += scale * panel.error;
      if (scale * panel.error > worst_error) worst = i, worst_error = scale * panel.error;
    }
    log_total_ = shift + std::log(total);
    // A log value has a rounding error of its own, which no subdivision removes.
    const double allowed = total * (tolerance + 1e-14 * std::abs(shift));
    if (count_ == kMaxPanels) return error <= 100 * allowed;
    if (extend(low, high)) continue;
    if (error <= allowed) return true;

    Panel& panel = panels_[worst];
    const double cut = panel.cut, end = panel.high;
    if (!(panel.low < cut && cut < end)) return error <= 100 * allowed;
    panel.high = cut;
    evaluate(panel);
    insert(worst + 1, cut, end);
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
