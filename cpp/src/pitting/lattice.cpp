// The trapezoid rule over the Weibull's posterior, in the frame (v, w) where it is smooth and
// unbounded. The rule then converges geometrically, so a few hundred points are enough.
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "pitting/failure.hpp"
#include "pitting/posterior.hpp"
#include "pitting/quadrature.hpp"

namespace flawcast::pitting {
namespace {

constexpr double kLatticeDrop = 27;  // in log density; the mass left out is about 1e-12
constexpr double kFirstStep = 0.65, kWidestSd = 0.5;
constexpr double kMostImbalance = 3e-3;  // the rule's error is about its square, or less
constexpr std::size_t kMostPoints = 40000;
constexpr int kFarthestIndex = 3000, kChunk = static_cast<int>(kMaxLanes);

/// Evenly spaced near the mode, and ever wider from about 8 standard deviations out.
struct Axis {
  double centre, sd, step;

  double stretch(int i) const { return i * step * i * step / 64; }
  double at(int i) const {
    return centre + sd * step * i * (1 + stretch(i) / 6 * (1 + stretch(i) / 20));
  }
  double width(int i) const { return 1 + stretch(i) / 2 * (1 + stretch(i) / 12); }
};

struct Site {
  int row, column;
  double log_density, log_gamma, beta, log_rate;
};

/// The sites whose density matters. Each row of constant v holds one run of columns.
class Lattice {
 public:
  Lattice(const Posterior& posterior, Axis v, Axis w, Workspace& work)
      : posterior_(posterior), v_(v), w_(w), work_(work) {
    sites_.reserve(1024);
    const Run middle = add_row(0, {-12, 12});
    if (middle.empty()) throw Failure{{Code::numerical, "the posterior's mass could not be found"}};
    for (const int direction : {-1, 1}) {
      Run run = middle;
      for (int row = direction; !run.empty() && std::abs(row) < kFarthestIndex; row += direction) {
        run = add_row(row, {run.first - 1, run.end + 1});
      }
      if (direction < 0) std::reverse(rows_.begin(), rows_.end());
    }
  }

  Quadrature quadrature() const;
  /// How far the sums over even and odd rows differ, and the same for columns.
  std::pair<double, double> imbalance(const Doubles& weight) const;
  /// The largest error against a finer posterior, at sites all over the lattice.
  double error_against(const Posterior& finer);

 private:
  struct Run {
    int first, end;
    std::size_t offset = 0;  ///< Of its first site.

    bool empty() const { return first >= end; }
    std::int32_t index_of(int column) const {
      const bool inside = column >= first && column < end;
      return inside ? static_cast<std::int32_t>(offset) + column - first : -1;
    }
  };

  void evaluate(int row, int first, int end, std::size_t place);
  Run add_row(int row, Run guess);

  const Posterior& posterior_;
  const Axis v_, w_;
  Workspace& work_;
  Batch batch_;
  double top_ = -kInfinity;
  std::vector<Site> sites_, line_;
  std::vector<Run> rows_;  ///< By rising v.
};

/// Inserts some columns' sites at `place` in the line that is being built.
void Lattice::evaluate(int row, int first, int end, std::size_t place) {
  line_.insert(line_.begin() + static_cast<std::ptrdiff_t>(place),
               static_cast<std::size_t>(end - first), Site{});
  while (first < end) {
    batch_.size = std::min(Batch::kMost, static_cast<std::size_t>(end - first));
    std::fill_n(batch_.v, batch_.size, v_.at(row));
    for (std::size_t i = 0; i < batch_.size; ++i) batch_.w[i] = w_.at(first + static_cast<int>(i));
    posterior_.evaluate(batch_, work_);
    for (std::size_t i = 0; i < batch_.size; ++i) {
      line_[place++] = {row,
                        first++,
                        batch_.log_density[i],
                        batch_.log_gamma[i],
                        batch_.beta[i],
                        batch_.log_rate[i]};
      top_ = std::max(top_, batch_.log_density[i]);
    }
  }
}

Lattice::Run Lattice::add_row(int row, Run guess) {
  const int spare = (kChunk - (guess.end - guess.first) % kChunk) % kChunk;
  line_.clear();
  evaluate(row, guess.first - spare / 2, guess.end + (spare + 1) / 2, 0);
  const auto matters = [&](const Site& site) { return site.log_density > top_ - kLatticeDrop; };
  const auto goes_on = [&](const Site& last, const Site& inner) {
    return (matters(last) || last.log_density > inner.log_density) &&
           std::abs(last.column) < kFarthestIndex;
  };
  while (goes_on(line_[0], line_[1])) evaluate(row, line_[0].column - kChunk, line_[0].column, 0);
  while (goes_on(line_.back(), line_[line_.size() - 2])) {
    evaluate(row, line_.back().column + 1, line_.back().column + 1 + kChunk, line_.size());
  }
  const auto first = std::find_if(line_.begin(), line_.end(), matters);
  if (first == line_.end()) return {0, 0};
  const auto end = std::find_if(line_.rbegin(), line_.rend(), matters).base();
  rows_.push_back({first->column, (end - 1)->column + 1, sites_.size()});
  sites_.insert(sites_.end(), first, end);
  return rows_.back();
}

Quadrature Lattice::quadrature() const {
  const std::size_t size = sites_.size();
  Quadrature q;
  q.count_shape = posterior_.lambda_shape();
  q.parameters.resize(2 * size);
  q.weight.resize(size);
  q.mean_count.resize(size);
  for (std::size_t i = 0; i < size; ++i) {
    q.parameters[i] = sites_[i].log_gamma;
    q.parameters[size + i] = sites_[i].beta;
    q.weight[i] = sites_[i].log_density - top_;
    q.mean_count[i] = -sites_[i].log_rate;
  }
  FLAWCAST_DISPATCH(pit_exponentiate)(q.weight, 1);
  FLAWCAST_DISPATCH(pit_exponentiate)(q.mean_count, q.count_shape);
  double total = 0;
  for (std::size_t i = 0; i < size; ++i) {
    if (q.weight[i] > 1e-5 && !(q.mean_count[i] < 1e250)) throw kUnboundedCount;
    total += q.weight[i] *= v_.width(sites_[i].row) * w_.width(sites_[i].column);
  }
  for (double& weight : q.weight) weight /= total;

  q.neighbours.resize(4 * size);
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    const Run &run = rows_[r], none{0, 0};
    const Run &before = r > 0 ? rows_[r - 1] : none,
              &after = r + 1 < rows_.size() ? rows_[r + 1] : none;
    std::int32_t* out = &q.neighbours[4 * run.offset];
    for (int column = run.first; column < run.end; ++column) {
      *out++ = before.index_of(column);
      *out++ = after.index_of(column);
      *out++ = run.index_of(column - 1);
      *out++ = run.index_of(column + 1);
    }
  }
  return q;
}

std::pair<double, double> Lattice::imbalance(const Doubles& weight) const {
  int least = 0, most = 0;
  for (const Run& run : rows_) {
    least = std::min(least, run.first);
    most = std::max(most, run.end);
  }
  Doubles down_columns(static_cast<std::size_t>(most - least));
  double along_v = 0, along_w = 0;
  for (const Run& run : rows_) {
    double along_row = 0;
    for (int column = run.first; column < run.end; ++column) {
      const auto i = static_cast<std::size_t>(run.index_of(column));
      along_row += column % 2 ? weight[i] : -weight[i];
      down_columns[static_cast<std::size_t>(column - least)] +=
          sites_[i].row % 2 ? weight[i] : -weight[i];
    }
    along_w += std::abs(along_row);
  }
  for (const double sum : down_columns) along_v += std::abs(sum);
  return {along_v, along_w};
}

double Lattice::error_against(const Posterior& finer) {
  batch_.size = 32;
  for (std::size_t i = 0; i < batch_.size; ++i) {
    const double place = std::fmod(0.6180339887498949 * static_cast<double>(i), 1);
    const Site& site = sites_[static_cast<std::size_t>(place * static_cast<double>(sites_.size()))];
    batch_.v[i] = i ? v_.at(site.row) : v_.centre;
    batch_.w[i] = i ? w_.at(site.column) : w_.centre;
  }
  posterior_.evaluate(batch_, work_);
  return posterior_.error_against(finer, batch_, work_.job);
}

/// Shortens each axis's step until every other point would nearly do.
Quadrature converged_lattice(const Posterior& posterior, const Posterior& finer, Workspace& work) {
  Axis v{posterior.mode_v, std::min(posterior.sd_v, kWidestSd), kFirstStep};
  Axis w{0, std::min(posterior.sd_w, kWidestSd), kFirstStep};
  for (int round = 0;; ++round) {
    Lattice lattice(posterior, v, w, work);
    Quadrature q = lattice.quadrature();
    const auto [along_v, along_w] = lattice.imbalance(q.weight);
    const double worst = std::max(along_v, along_w);
    if (worst < kMostImbalance || q.weight.size() > kMostPoints || round == 12) {
      q.error = std::max(lattice.error_against(finer), worst * worst);
      return q;
    }
    if (along_v >= kMostImbalance) v.step *= 0.6;
    if (along_w >= kMostImbalance) w.step *= 0.6;
  }
}

}  // namespace

Quadrature weibull_lattice(const Model& model, const Prior& prior, Job& job) {
  struct Level {
    Level(const Model& whole, const Prior& prior, int refinement, Job& job)
        : model(compressed(whole, refinement)), posterior(model, prior, refinement, job) {}

    const Model model;
    Posterior posterior;
  };
  Workspace work{job, {}};
  auto finer = std::make_unique<Level>(model, prior, 0, job);
  for (int refinement = 0;; ++refinement) {
    const auto level =
        std::exchange(finer, std::make_unique<Level>(model, prior, refinement + 1, job));
    const bool last = refinement + 1 == kMostRefinement;
    if (!level->posterior.explains_readings()) {
      require(!last, kUnexplained);
      continue;
    }
    level->posterior.locate(work);
    Quadrature q = converged_lattice(level->posterior, finer->posterior, work);
    q.refinement = refinement;
    if (q.error <= kTolerance || last) return q;
  }
}

}  // namespace flawcast::pitting
