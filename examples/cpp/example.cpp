// The main calls of the C++ interface, on a few made-up numbers.
#include <array>
#include <cstdio>
#include <flawcast/cracking.hpp>
#include <flawcast/markov.hpp>
#include <flawcast/pitting.hpp>
#include <flawcast/thinning.hpp>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace fc = flawcast;

static void check(const fc::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message);
}

static void thinning() {
  const std::vector<std::int64_t> begin{0, 2, 3}, end{2, 3, 5};
  const std::vector<double> age{10, 15, 12, 9, 16}, thickness{5.6, 5.1, 5.2, 5.7, 4.8}, wall{6.5};
  const fc::thinning::Readings readings{begin, end, age, thickness, false, wall, 0, {}};
  fc::thinning::Parameters model{fc::thinning::Family::lognormal, -2.3, 0.19, {}};
  model.error.scale = 0.25;
  fc::thinning::Likelihood result;
  check(fc::thinning::likelihood(readings, model, fc::thinning::Derivatives::none, result));
  std::printf("loglik %.15g\n", result.value);

  // The life of the last component, down to a wall of 2.4, if that population is known.
  const std::array<double, 1> level{0.05}, future{30}, certain{1};
  std::array<double, 1> life, failed;
  const fc::thinning::LifeForecast wanted{level, life, future, failed};
  check(fc::thinning::forecast_life(readings, 2, {{&model, 1}, certain}, 2.4, wanted));
  std::printf("known_life_p05 %.15g\nknown_failed %.15g\n", life[0], failed[0]);

  // The same from a fit, with the uncertainty of its parameters.
  std::vector<fc::thinning::Parameters> nodes(fc::thinning::kMaxNodes);
  std::vector<double> weights(nodes.size());
  fc::thinning::Quadrature posterior{nodes, weights};
  fc::thinning::Fit fit;
  check(fc::thinning::fit(readings, model.family, {false, 0, 0.05}, fit, &posterior));
  if (!fit.converged) throw std::runtime_error("the fit did not converge");
  check(fc::thinning::forecast_life(readings, 2, posterior.population(), 2.4, wanted));
  std::printf("mu %.15g\nfitted_life_p05 %.15g\n", fit.parameters.location, life[0]);
}

static void pits() {
  const std::vector<double> depths{0.12, 0.18, 0.21, 0.25, 0.31, 0.38}, pod{20, 0.10, 0.05};
  const fc::pitting::Inspection list{depths, {}, {fc::pod::Kind::threshold_logistic, pod}, 0.05};
  const fc::pitting::Prior prior{20, 1, 2, 3, 0, 5, 0.5, 0.5, 0};
  const fc::pitting::Sampling sampling{fc::pitting::Method::collapsed, 2, 1000, 50, 1};
  std::vector<double> gamma(2000), beta(2000), lambda(2000);
  fc::pitting::Report report;
  check(fc::pitting::sample(list, prior, sampling, {gamma, beta, lambda, {}, {}}, report, {2}));
  if (report.error > fc::pitting::kTolerance) throw std::runtime_error("inaccurate quadrature");
  std::printf("mean_pits %.15g\n", std::accumulate(lambda.begin(), lambda.end(), 0.0) / 2000);

  const std::array<double, 1> level{0.95};
  std::array<double, 1> depth;
  fc::pitting::Assessment found;
  found.deepest_inspected = depth;
  check(fc::pitting::assess(list, prior, fc::pitting::Family::weibull, 1, level, found));
  if (found.error > fc::pitting::kTolerance) throw std::runtime_error("inaccurate quadrature");
  std::printf("deepest_p95 %.15g\nleak %.15g\n", depth[0], found.leak_inspected.probability);
}

static void chain() {
  constexpr std::size_t kStates = 4, kYears = 10;
  const std::vector<double> depths{0.2, 0.6, 1.1, 1.8, 2.9, /**/ 0.5, 1.2, 2.1, 3.0, 4.0};
  const std::vector<double> edges{0, 1, 2};
  std::array<std::int64_t, kStates * kStates> counts;
  check(fc::markov::count_transitions({depths, 5}, edges, {}, counts));

  // A sound weld cracks with probability 0.01 a year. The other rows come from the counts.
  std::array<double, kStates * kStates> matrix{0.99, 0.01};
  for (std::size_t i = kStates; i < matrix.size(); ++i) {
    const auto row = counts.begin() + i / kStates * kStates;
    matrix[i] = static_cast<double>(counts[i]) / std::accumulate(row, row + kStates, 0.0);
  }
  const std::array<double, kStates> detection{0, 0.5, 0.9, 0}, start{1};
  std::array<std::uint8_t, kYears + 1> schedule{};
  schedule[4] = schedule[8] = 1;
  std::vector<double> probabilities((kYears + 1) * kStates);
  check(fc::markov::propagate({matrix, {}, detection, start}, schedule, probabilities));
  std::printf("failed %.15g\n", probabilities.back());
}

static void cracks() {
  constexpr std::size_t kRuns = 3, kYears = 60;
  const std::vector<double> depth{1, 3, 6}, length{60}, constant{1.4e-4}, stress{100}, pod{0.8};
  const fc::cracking::Mechanism corrosion{constant, 3, 0, {stress, {}, {}, {}}};
  const fc::cracking::Cracks initial{
      {fc::cracking::Solution::pipe, 25, 137}, depth, length, {&corrosion, 1}, {}, {}};
  std::vector<double> depths(kRuns * (kYears + 1)), life(kRuns), final_length(kRuns),
      outside(kRuns);
  check(fc::cracking::grow(initial, 1e-6, {depths, life, final_length, outside, {}, {}}));
  std::printf("crack_life %.15g\n", life[2]);

  fc::markov::Pathwise weld;
  weld.paths = {depths, kYears + 1};
  weld.wall = 25;
  weld.initiation = 0.01;
  weld.pod = {fc::pod::Kind::constant, pod};
  std::array<std::uint8_t, kYears + 1> schedule{};
  schedule[20] = schedule[40] = 1;
  std::vector<double> probabilities((kYears + 1) * 3);
  check(fc::markov::propagate(weld, schedule, probabilities));
  std::printf("pathwise_failed %.15g\n", probabilities.back());
}

int main() {
  thinning();
  pits();
  chain();
  cracks();
}
