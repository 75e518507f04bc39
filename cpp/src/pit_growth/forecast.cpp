// Runs the recursion over given draws of the parameters.
#include <cmath>
#include <limits>

#include "pit_growth/kernels.hpp"
#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

using pitting::require;

constexpr std::size_t kMostForecastTasks = 16;

std::size_t count_draws(Span<const double> draws) {
  require(!draws.empty() && draws.size() % kParameters == 0, "a draw has nine parameters");
  for (std::size_t i = 0; i < draws.size(); ++i) {
    require(std::isfinite(draws[i]) && (draws[i] >= 0 || i % kParameters == kExponent),
            "parameters must be finite, and not negative", static_cast<std::int64_t>(i));
  }
  return draws.size() / kParameters;
}

/// The draws from `first` on. The last draw fills any lanes that are left.
Batch batch_from(Span<const double> draws, std::size_t first) {
  Batch batch;
  for (std::size_t lane = 0; lane < kMaxLanes; ++lane) {
    const std::size_t at = std::min((first + lane) * kParameters, draws.size() - kParameters);
    for (std::size_t p = 0; p < kParameters; ++p) batch.values[p][lane] = draws[at + p];
  }
  return batch;
}

void check_groups(const Model& model, const Groups& groups, std::size_t limits) {
  const std::size_t size = groups.counts.size();
  require(groups.history.size() == size && groups.limit.size() == size,
          "each group needs a history, a limit and a count");
  for (std::size_t g = 0; g < size; ++g) {
    require(groups.history[g] >= (g ? groups.history[g - 1] : 0) &&
                static_cast<std::size_t>(groups.history[g]) < model.histories &&
                static_cast<std::size_t>(groups.limit[g]) <= limits,
            "a group's history or limit is out of order", static_cast<std::int64_t>(g));
  }
}

void check_cases(const Cases& cases) {
  const std::size_t limits = cases.shares.size();
  require(limits > 0 && cases.limits.size() == cases.runs.size() * limits &&
              (!cases.next || limits == 1),
          "each case needs one limit for each share");
  require(cases.rate_factor >= 0 && std::isfinite(cases.rate_factor),
          "the factor on the rate must be finite, and not negative");
  for (const double run : cases.runs) {
    require(run >= 0 && std::isfinite(run), "runs must be finite, and not negative");
  }
  for (const double limit : cases.limits) require(std::isfinite(limit), "limits must be finite");
  if (cases.next) check(*cases.next);
}

/// Turns the sums over draws into a chance, a mean and a variance.
void finish_predictions(const Model& model, double draws, Span<double> out) {
  for (std::size_t h = 0; h < model.histories; ++h) {
    bool known = false;
    for (std::size_t entry = h * model.outages; entry < (h + 1) * model.outages; ++entry) {
      double* own = &out[entry * kPredictions];
      for (std::size_t m = 0; m < kPredictions; ++m) {
        own[m] = known ? own[m] / draws : std::numeric_limits<double>::quiet_NaN();
      }
      own[kReadingVariance] -= own[kMeanReading] * own[kMeanReading];
      known = known || model.entries[entry];
    }
  }
}

}  // namespace

Status log_likelihood(const Model& model, Span<const double> draws, Span<double> out) {
  return pitting::guarded([&] {
    require(out.size() == count_draws(draws), "there must be one output for each draw");
    Workspace work;
    for (std::size_t first = 0; first < out.size(); first += kMaxLanes) {
      Batch batch = batch_from(draws, first);
      double values[kMaxLanes];
      FLAWCAST_DISPATCH(growth_log_likelihood)(model, batch, work, values);
      std::copy_n(values, std::min(kMaxLanes, out.size() - first), &out[first]);
    }
  });
}

Status exceedance(const Model& model, Span<const double> draws, const Groups& groups,
                  const Cases& cases, Span<double> totals, Span<double> chances,
                  const Control& control) {
  return pitting::guarded([&] {
    const std::size_t count = count_draws(draws), each = cases.runs.size() * kTotals;
    check_cases(cases);
    check_groups(model, groups, cases.shares.size());
    require(totals.size() == count * each &&
                (chances.empty() || chances.size() == count * groups.counts.size()),
            "the outputs must have a row for each draw");
    std::vector<std::vector<double>> events;
    for (std::size_t i = 0; cases.next && i < 2 * cases.runs.size(); ++i) {
      events.push_back(chance_read_from(model, *cases.next, cases.limits[i / 2], i % 2 == 1));
    }
    const std::size_t tasks = std::min(block_count(count, kMaxLanes), kMostForecastTasks);
    pitting::run_tasks(tasks, control, [&](std::size_t task, Job& job) {
      Workspace work;
      for (std::size_t first = task * kMaxLanes; first < count; first += tasks * kMaxLanes) {
        const Exceedance part{groups,
                              cases,
                              events,
                              std::min(kMaxLanes, count - first),
                              totals.data() + first * each,
                              chances.empty() ? nullptr : &chances[first * groups.counts.size()]};
        FLAWCAST_DISPATCH(growth_exceedance)(model, batch_from(draws, first), part, work, job);
      }
    });
  });
}

Status predict_readings(const Model& model, Span<const double> draws, Span<double> out,
                        const Control& control) {
  return pitting::guarded([&] {
    const std::size_t count = count_draws(draws);
    require(out.size() == model.entries.size() * kPredictions,
            "the output must have a row for each history");
    std::fill(out.begin(), out.end(), 0.0);
    pitting::prepare(control, [&](Job& job) {
      Workspace work;
      for (std::size_t first = 0; first < count; first += kMaxLanes) {
        pitting::checkpoint(job);
        FLAWCAST_DISPATCH(growth_predictions)(model, batch_from(draws, first),
                                              std::min(kMaxLanes, count - first), work, out.data());
      }
    });
    finish_predictions(model, static_cast<double>(count), out);
  });
}

}  // namespace flawcast::pit_growth
