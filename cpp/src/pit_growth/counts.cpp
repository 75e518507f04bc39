// The distribution of a number of pits, by exact convolution.
#include <cmath>

#include "pit_growth/kernels.hpp"
#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

constexpr double kNegligibleMass = 1e-15;
/// Pits with chances below this are pooled as Poisson, which errs by less than their squares.
constexpr double kRareChance = 1e-5;
constexpr std::size_t kPitsAtOnce = 32;

/// The probabilities of `first`, `first + 1` and so on.
struct Masses {
  std::size_t first = 0;
  std::vector<double> values{1.0};

  /// Adds one pit with this chance.
  void add_pit(double chance) {
    values.push_back(0);
    for (std::size_t i = values.size() - 1; i > 0; --i) {
      values[i] += chance * (values[i - 1] - values[i]);
    }
    values[0] *= 1 - chance;
  }

  /// Adds an independent count.
  void add(Masses other) {
    other.trim();
    if (other.values.size() > values.size()) std::swap(*this, other);
    const std::size_t margin = other.values.size() - 1, size = values.size() + margin;
    std::vector<double> padded(size + margin + kMaxLanes);
    std::copy(values.begin(), values.end(), padded.data() + margin);
    std::reverse(other.values.begin(), other.values.end());
    values.resize(size + kMaxLanes);
    FLAWCAST_DISPATCH(growth_correlate)(padded.data(), other.values, values.data(), size);
    values.resize(size);
    first += other.first;
    trim();
  }

  void trim() {
    while (values.back() < kNegligibleMass) values.pop_back();
    const auto kept = std::find_if(values.begin(), values.end(),
                                   [](double mass) { return mass >= kNegligibleMass; });
    first += static_cast<std::size_t>(kept - values.begin());
    values.erase(values.begin(), kept);
  }

  /// Adds another distribution's probabilities to these.
  void accumulate(const Masses& other) {
    if (values.empty()) first = other.first;
    if (other.first < first) {
      values.insert(values.begin(), first - other.first, 0.0);
      first = other.first;
    }
    const std::size_t offset = other.first - first;
    values.resize(std::max(values.size(), offset + other.values.size()));
    for (std::size_t i = 0; i < other.values.size(); ++i) values[offset + i] += other.values[i];
  }
};

Masses poisson_masses(double mean) {
  const double reach = 8 * std::sqrt(mean) + 12;
  Masses masses{static_cast<std::size_t>(std::max(mean - reach, 0.0)), {1.0}};
  double total = 1;
  for (double k = static_cast<double>(masses.first) + 1; k < mean + reach; ++k) {
    masses.values.push_back(masses.values.back() * mean / k);
    total += masses.values.back();
  }
  for (double& mass : masses.values) mass /= total;
  return masses;
}

Masses masses_of_draw(const double* chances, Span<const double> counts, double mean) {
  Masses all, few;
  for (std::size_t g = 0; g < counts.size(); ++g) {
    if (chances[g] < kRareChance) {
      mean += chances[g] * counts[g];
      continue;
    }
    for (double pit = 0; pit < counts[g]; ++pit) {
      few.add_pit(chances[g]);
      if (few.values.size() > kPitsAtOnce) all.add(std::exchange(few, Masses{}));
    }
  }
  all.add(few);
  all.add(poisson_masses(mean));
  return all;
}

}  // namespace

Status count_distribution(Span<const double> chances, Span<const double> counts,
                          Span<const double> means, std::size_t& first, std::vector<double>& masses,
                          const Control& control) {
  using pitting::require;
  return pitting::guarded([&] {
    require(!means.empty() && chances.size() == means.size() * counts.size(),
            "chances must have a row for each mean");
    for (const double chance : chances)
      require(chance >= 0 && chance <= 1, "chances must be 0 to 1");
    for (const double mean : means) {
      require(
          mean >= 0 && mean <= 2e7,
          "the number of shallow pits is too uncertain to tabulate: count above a greater depth");
    }
    std::vector<Masses> parts(std::min<std::size_t>(means.size(), 8), Masses{0, {}});
    pitting::run_tasks(parts.size(), control, [&](std::size_t task, Job& job) {
      for (std::size_t draw = task; draw < means.size(); draw += parts.size()) {
        pitting::checkpoint(job);
        parts[task].accumulate(
            masses_of_draw(chances.data() + draw * counts.size(), counts, means[draw]));
      }
    });
    for (std::size_t task = 1; task < parts.size(); ++task) parts[0].accumulate(parts[task]);
    first = parts[0].first;
    masses = std::move(parts[0].values);
    for (double& mass : masses) mass /= static_cast<double>(means.size());
  });
}

}  // namespace flawcast::pit_growth
