#include <algorithm>
#include <vector>

#include "base/threads.hpp"
#include "planning/kernels.hpp"

namespace flawcast::planning {
namespace {

constexpr double kNegligible = 1e-20;
constexpr std::size_t kBundle = 8;  // single components that join the tally in one pass

// The masses of the counts from `least` up.
struct Pmf {
  std::size_t least = 0;
  std::vector<double> masses{1.0};

  void reset() { least = 0, masses.assign(1, 1.0); }

  void add_one(double chance) {
    masses.push_back(0);
    for (std::size_t k = masses.size() - 1; k > 0; --k) {
      masses[k] = masses[k] * (1 - chance) + masses[k - 1] * chance;
    }
    masses[0] *= 1 - chance;
  }

  // Builds outwards from the mode by the ratio of neighbouring terms, so that nothing underflows.
  void set_binomial(std::size_t size, double chance) {
    const double n = static_cast<double>(size), odds = chance / (1 - chance);
    const std::size_t mode = std::min(size, static_cast<std::size_t>((n + 1) * chance));
    reset();
    for (least = mode; least > 0 && masses.back() > kNegligible; --least) {
      const double k = static_cast<double>(least);
      masses.push_back(masses.back() * k / ((n - k + 1) * odds));
    }
    std::reverse(masses.begin(), masses.end());
    for (std::size_t count = mode; count < size && masses.back() > kNegligible; ++count) {
      const double k = static_cast<double>(count);
      masses.push_back(masses.back() * (n - k) * odds / (k + 1));
    }
    double total = 0;
    for (const double mass : masses) total += mass;
    for (double& mass : masses) mass /= total;
  }
};

// The distribution of a sum of independent counts.
class Tally {
 public:
  const Pmf& of(const double* chances, Span<const std::int64_t> sizes) {
    sum_.reset(), bundle_.reset();
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const auto size = static_cast<std::size_t>(sizes[i]);
      if (chances[i] == 0) continue;
      if (chances[i] == 1) {
        sum_.least += size;
      } else if (size == 1) {
        bundle_.add_one(chances[i]);
        if (bundle_.masses.size() > kBundle) add(bundle_), bundle_.reset();
      } else {
        binomial_.set_binomial(size, chances[i]);
        add(binomial_);
      }
    }
    add(bundle_);
    return sum_;
  }

 private:
  void add(const Pmf& other) {
    Span<const double> longer = sum_.masses, shorter = other.masses;
    if (longer.size() < shorter.size()) std::swap(longer, shorter);
    const std::size_t margin = shorter.size() - 1, count = longer.size() + margin;
    padded_.assign(count + margin + kChains * kMaxLanes, 0.0);
    std::copy(longer.begin(), longer.end(), padded_.data() + margin);
    out_.resize(count + kChains * kMaxLanes);
    FLAWCAST_DISPATCH(convolve_masses)(padded_.data(), shorter, out_.data(), count);
    std::size_t first = 0, last = count;
    while (out_[first] < kNegligible) ++first;
    while (out_[last - 1] < kNegligible) --last;
    sum_.masses.assign(out_.data() + first, out_.data() + last);
    sum_.least += other.least + first;
  }

  Pmf sum_, bundle_, binomial_;
  std::vector<double> padded_, out_;
};

}  // namespace

Status counts(const Chances& chances, Span<const std::int64_t> sizes, Span<const double> weights,
              Span<double> masses, const Control& control) {
  if (const Status status = validate(chances); !status.ok()) return status;
  if (sizes.size() != chances.rows || weights.size() != chances.scenarios) {
    return invalid("there must be a size for each row and a weight for each scenario");
  }
  std::size_t width = 1;
  for (const std::int64_t size : sizes) {
    if (size < 0 || size > INT32_MAX) return invalid("a size is negative or too large");
    width += static_cast<std::size_t>(size);
  }
  if (masses.size() != chances.outages * width) return invalid("the output has the wrong length");

  std::fill(masses.begin(), masses.end(), 0.0);
  return parallel_for(chances.outages, control, [&](std::size_t outage, Job& job) -> Status {
    Tally tally;
    for (std::size_t k = 0; k < chances.scenarios && job.advance(0); ++k) {
      const double* row = chances.values.data() + (k * chances.outages + outage) * chances.rows;
      const Pmf& pmf = tally.of(row, sizes);
      double* into = masses.data() + outage * width + pmf.least;
      for (std::size_t i = 0; i < pmf.masses.size(); ++i) into[i] += weights[k] * pmf.masses[i];
    }
    return {};
  });
}

}  // namespace flawcast::planning
