// The chance that pits pass their limits in a further run.
#include "pit_growth/recursion.hpp"
#include "pitting/failure.hpp"

namespace flawcast::pit_growth::FLAWCAST_LEVEL {
namespace {

/// log(1 - p), also for tiny p, and finite at one.
FLAWCAST_INLINE Vec log_complement(Vec p) {
  return xsimd::select(p < Vec(1e-5), -p * xsimd::fma(p, Vec(0.5), Vec(1.0)),
                       log_unchecked(xsimd::max(1.0 - p, Vec(1e-30))));
}

/// All the cases, for the lanes of one recursion.
class Forecaster {
 public:
  /// The vectors that it needs beyond the recursion's own.
  static std::size_t spare(const Model& model, const Cases& cases) {
    const std::size_t rows = cases.runs.size() * tables(cases) + 2 + (cases.next ? model.nodes : 0);
    return rows * model.nodes + cases.runs.size() * kTotals;
  }

  Forecaster(const Model& model, const Recursion& recursion, const Exceedance& task,
             std::size_t lane)
      : model_(model),
        recursion_(recursion),
        task_(task),
        cases_(task.cases),
        lane_(lane),
        lanes_(std::min(kLanes, task.draws - lane)),
        tables_each_(tables(cases_)),
        totals_(recursion.spare()),
        tables_(totals_ + cases_.runs.size() * kTotals),
        state_(tables_ + cases_.runs.size() * tables_each_ * model.nodes) {}

  void run(Job& job) {
    for (std::size_t c = 0; c < cases_.runs.size(); ++c) {
      totals_.set(c * kTotals + kLogNoneListed, Vec(0.0));
      totals_.set(c * kTotals + kListed, Vec(0.0));
      cases_.next ? prepare_readings(c) : prepare_depths(c);
    }
    const Span<const std::int64_t> histories = task_.groups.history;
    std::size_t group = 0;
    for (const Chunk& chunk : model_.present.chunks) {
      if (group == histories.size()) break;
      pitting::checkpoint(job);
      recursion_.run_forward(chunk);
      for (const Meeting& meeting : chunk.meetings) {
        const auto own = [&] {
          return group < histories.size() && histories[group] == meeting.history;
        };
        if (own()) set_state(meeting);
        for (; own(); ++group) add_group(group, model_.bands[meeting.row]);
      }
    }
    const std::size_t each = cases_.runs.size() * kTotals;
    for (std::size_t i = 0; i < each; ++i) scatter(totals_[i], task_.totals + i, each);
  }

 private:
  /// A table holds the chance of passing a limit from each node. With several limits, one more
  /// table holds their mixture.
  static std::size_t tables(const Cases& cases) {
    return cases.shares.size() + (cases.shares.size() > 1);
  }

  Lanes table(std::size_t c, std::size_t limit) const {
    return tables_ + (c * tables_each_ + std::min(limit, tables_each_ - 1)) * model_.nodes;
  }

  Band all_nodes() const { return model_.bands[0]; }

  void prepare_depths(std::size_t c) {
    const std::size_t limits = cases_.shares.size();
    const double run = cases_.runs[c], scaled = run * cases_.rate_factor;
    const CycleGrowth growth = recursion_.growth(scaled);
    const Vec log_scale = floored_log(recursion_.parameter(kNewScale) * scaled);
    const Lanes mixture = table(c, limits);
    Vec new_share(0.0);
    for (std::size_t l = 0; l < limits; ++l) {
      const double depth = cases_.limits[c * limits + l], share = cases_.shares[l];
      const Lanes own = table(c, l);
      growth.beyond(depth, own);
      new_share += share * (depth > 0 ? weibull_above(std::log(depth), log_scale,
                                                      recursion_.parameter(kNewShape))
                                      : Vec(1.0));
      for (std::size_t j = 0; j < model_.nodes && limits > 1; ++j) {
        mixture.set(j, own[j] * share + (l ? mixture[j] : Vec(0.0)));
      }
    }
    totals_.set(c * kTotals + kMissed, dot(recursion_.missed(), mixture, all_nodes()));
    totals_.set(c * kTotals + kNew, recursion_.parameter(kNewRate) * run * new_share);
  }

  void prepare_readings(std::size_t c) {
    const std::size_t nodes = model_.nodes;
    const Lanes masses = state_ + nodes, matrix = masses + nodes;
    const double run = cases_.runs[c], scaled = run * cases_.rate_factor;
    if (c == 0 || run != cases_.runs[c - 1]) {
      recursion_.growth(scaled).transitions(matrix, nodes);
      weibull_masses(model_, recursion_.parameter(kNewScale) * scaled,
                     recursion_.parameter(kNewShape), masses);
    }
    const double *unknown = task_.events[2 * c].data(), *known = task_.events[2 * c + 1].data();
    Vec missed(0.0);
    for (std::size_t i = 0; i < nodes; ++i) {
      const Lanes row = matrix + i * (nodes + 1);
      table(c, 0).set(i, dot(row, known + i, nodes - i));
      missed += recursion_.missed()[i] * dot(row, unknown + i, nodes - i);
    }
    totals_.set(c * kTotals + kMissed, missed);
    totals_.set(c * kTotals + kNew,
                recursion_.parameter(kNewRate) * run * dot(masses, unknown, nodes));
  }

  /// The distribution of a history's depth just after the last outage.
  void set_state(const Meeting& meeting) {
    const Band band = model_.bands[meeting.row];
    const Lanes before = recursion_.forward(meeting.forward);
    const double* row = model_.row(meeting.row);
    const Vec scale = 1.0 / (dot(before + band.low, row + band.low, band.high - band.low) + 1e-300);
    for (std::size_t j = band.low; j < band.high; ++j) state_.set(j, before[j] * scale * row[j]);
  }

  void add_group(std::size_t group, Band band) {
    const auto limit = static_cast<std::size_t>(task_.groups.limit[group]);
    const Vec count(task_.groups.counts[group]);
    for (std::size_t c = 0; c < cases_.runs.size(); ++c) {
      const Vec chance = xsimd::min(dot(state_, table(c, limit), band), Vec(1.0));
      const Lanes sums = totals_ + c * kTotals;
      sums.set(kLogNoneListed, xsimd::fma(log_complement(chance), count, sums[kLogNoneListed]));
      sums.set(kListed, xsimd::fma(chance, count, sums[kListed]));
      if (c == 0 && task_.chances) {
        scatter(chance, task_.chances + group, task_.groups.counts.size());
      }
    }
  }

  /// Writes each lane's value to its draw's row.
  void scatter(Vec values, double* column, std::size_t stride) const {
    double each[kLanes];
    store(each, values);
    for (std::size_t i = 0; i < lanes_; ++i) column[(lane_ + i) * stride] = each[i];
  }

  const Model& model_;
  const Recursion& recursion_;
  const Exceedance& task_;
  const Cases& cases_;
  const std::size_t lane_, lanes_, tables_each_;
  const Lanes totals_, tables_, state_;
};

}  // namespace
}  // namespace flawcast::pit_growth::FLAWCAST_LEVEL

namespace flawcast::FLAWCAST_LEVEL {

namespace pit_growth_lanes = pit_growth::FLAWCAST_LEVEL;

void growth_exceedance(const pit_growth::Model& model, const pit_growth::Batch& batch,
                       const pit_growth::Exceedance& task, pit_growth::Workspace& work, Job& job) {
  const std::size_t spare = pit_growth_lanes::Forecaster::spare(model, task.cases);
  for (std::size_t lane = 0; lane < task.draws; lane += kLanes) {
    const pit_growth_lanes::Recursion recursion(model, model.present, batch, lane, work, spare);
    pit_growth_lanes::Forecaster(model, recursion, task, lane).run(job);
  }
}

void growth_correlate(const double* values, Span<const double> weights, double* out,
                      std::size_t size) {
  for (std::size_t i = 0; i < size; i += kLanes) {
    Vec sum(0.0);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      sum = xsimd::fma(load(values + i + k), Vec(weights[k]), sum);
    }
    store(out + i, sum);
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
