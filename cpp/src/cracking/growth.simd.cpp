// Each lane holds one crack, records its depth in each year, and then takes the next crack.
#include "cracking/stepper.hpp"

namespace flawcast::FLAWCAST_LEVEL {
namespace {

using stepping::kSlots;
using stepping::Quartic;

constexpr std::size_t kMostSteps = 200000;
constexpr double kValidDepth = 0.8;
constexpr double kMostSlender = 16;  // c / a, in the pipe solution
constexpr double kNever = std::numeric_limits<double>::infinity();

/// The fraction of its step at which a size is passed, by Newton's method within a bracket.
double crossing(const Quartic<double>& curve, double size) {
  double low = 0, high = 1, s = 1;
  for (int i = 0; i < 60; ++i) {
    const double excess = curve.at(s) - size, next = s - excess / curve.slope(s);
    if (next - s < 1e-12 && s - next < 1e-12) break;
    (excess > 0 ? high : low) = s;
    s = next > low && next < high ? next : 0.5 * (low + high);
  }
  return s;
}

/// Interpolation can make a crack that halts shrink a little. This holds it at its deepest.
void keep_rising(double* path, std::size_t size, double wall) {
  if (size > kLanes) {
    const auto rises = [&](std::size_t i) { return load(path + i + 1) >= load(path + i); };
    Mask good = rises(size - 1 - kLanes);
    for (std::size_t i = 0; i + kLanes + 1 < size; i += kLanes) good = good & rises(i);
    if (xsimd::all(good)) return;
  }
  for (std::size_t year = 1; year < size; ++year) {
    const double depth = path[year] < wall ? path[year] : wall;
    path[year] = depth > path[year - 1] ? depth : path[year - 1];
  }
}

class Grower {
 public:
  Grower(const cracking::Cracks& cracks, const cracking::PipeTerms* terms, double tolerance,
         const cracking::Growth& growth)
      : cracks_(cracks),
        terms_(terms),
        growth_(growth),
        columns_(growth.depths.size() / growth.life.size()),
        end_(static_cast<double>(columns_ - 1)),
        wall_(cracks.geometry.wall),
        circumference_(2 * 3.141592653589793 * cracks.geometry.inner_radius),
        stepper_(cracks, terms, tolerance, end_) {}

  Status run(std::size_t first, std::size_t last, Job& job) {
    find_first_rates(first, last);
    for (std::size_t next = first, round = 1; round % 1024 || job.advance(0); ++round) {
      for (; idle_count_ > 0 && next < last; ++next) begin(next, next - first, round);
      if (idle_count_ == kSlots) break;
      stepper_.try_step();
      for (std::size_t slot = 0; slot < kSlots; ++slot) {
        if (!lanes_[slot].path) continue;
        if (round - lanes_[slot].began > kMostSteps) {
          return {Code::numerical, "a crack's growth could not be followed to the tolerance",
                  static_cast<std::int64_t>(lanes_[slot].run)};
        }
        if (stepper_.error[slot] <= 1) record(slot);
      }
      stepper_.commit();
    }
    return {};
  }

 private:
  struct Lane {
    double* path = nullptr;  ///< Null while the lane is idle.
    std::size_t run = 0, began = 0;
  };

  /// This also leaves a sane crack at rest in every slot.
  void find_first_rates(std::size_t first, std::size_t last) {
    for (std::size_t run = first; run < last; run += kSlots) {
      const std::size_t count = last - run < kSlots ? last - run : kSlots;
      for (std::size_t slot = 0; slot < kSlots; ++slot)
        stepper_.place(slot, run + (slot < count ? slot : 0));
      stepper_.find_rates(0);
      for (std::size_t slot = 0; slot < count; ++slot) {
        first_rates_[run - first + slot][0] = stepper_.depth.rates[0][slot];
        first_rates_[run - first + slot][1] = stepper_.half.rates[0][slot];
      }
    }
    for (; idle_count_ < kSlots; ++idle_count_) idle_[idle_count_] = idle_count_;
  }

  void begin(std::size_t run, std::size_t in_task, std::size_t round) {
    const std::size_t slot = idle_[--idle_count_];
    lanes_[slot] = {&growth_.depths[run * columns_], run, round};
    growth_.outside[run] = 0;
    stepper_.place(slot, run);
    const double a = lanes_[slot].path[0] = stepper_.depth.now[slot], c = stepper_.half.now[slot];
    const bool broke = collapses(slot, a, c);
    if (broke || a >= wall_) return finish(slot, 0, a < wall_ ? a : wall_, c, broke);
    const double down = stepper_.depth.rates[0][slot] = first_rates_[in_task][0];
    const double along = stepper_.half.rates[0][slot] = first_rates_[in_task][1];
    const double pace = down / a + along / c;
    stepper_.step[slot] = pace * end_ > 0.15 ? 0.15 / pace : end_;
  }

  /// Takes note of an accepted step.
  void record(std::size_t slot) {
    write_years(slot);
    double &a = stepper_.depth.trial[slot], &c = stepper_.half.trial[slot], life = kNever;
    const double reached = stepper_.reached[slot];
    double part = 1;
    const bool through = a >= wall_;
    if (through) {
      part = crossing(stepper_.depth.within_step<double>(slot), wall_);
      a = wall_;
      c = stepper_.half.within_step<double>(slot).at(part);
    }
    const bool broke = collapses(slot, a, c);
    if (broke) part = cut_at_collapse(slot, part);
    if (through || broke) {
      life = stepper_.time[slot] + part * stepper_.step[slot];
      life = life < reached ? life : reached;
    }
    growth_.outside[lanes_[slot].run] += gained_outside(slot);
    if (life < kNever || reached >= end_) finish(slot, life, a, c, broke);
  }

  bool collapses(std::size_t slot, double a, double c) const {
    return !cracks_.collapse.flow_stress.empty() &&
           cracking::collapses(cracks_, lanes_[slot].run, a, c);
  }

  /// Moves the trial sizes back to where the pipe collapses, which is within `high` of the step,
  /// and returns that fraction.
  double cut_at_collapse(std::size_t slot, double high) {
    const Quartic<double> depth = stepper_.depth.within_step<double>(slot);
    const Quartic<double> half = stepper_.half.within_step<double>(slot);
    for (double low = 0; high - low > 1e-8;) {
      const double middle = 0.5 * (low + high);
      (collapses(slot, depth.at(middle), half.at(middle)) ? high : low) = middle;
    }
    stepper_.depth.trial[slot] = depth.at(high) < wall_ ? depth.at(high) : wall_;
    stepper_.half.trial[slot] = half.at(high);
    return high;
  }

  /// Writes the years within the step. What spills over into later years is overwritten in turn.
  void write_years(std::size_t slot) {
    constexpr double kOffsets[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
    const Quartic<Vec> depth = stepper_.depth.within_step<Vec>(slot);
    const double time = stepper_.time[slot], scale = stepper_.per_step[slot];
    auto year = static_cast<std::int64_t>(time) + 1;
    const auto reached = static_cast<std::int64_t>(stepper_.reached[slot]);
    const std::int64_t last = reached > year ? reached : year;  // always one turn at least
    Vec since = load(kOffsets) + (static_cast<double>(year) - time);
    double* const path = lanes_[slot].path;
    const auto columns = static_cast<std::int64_t>(columns_);
    // Most steps fit in one turn, which spares a branch that no processor could predict.
    constexpr std::int64_t kTurn = kMaxLanes;
    for (; year <= last && year + kTurn <= columns; year += kTurn) {
      for (std::size_t i = 0; i < kMaxLanes; i += kLanes, since += Vec(kLanes)) {
        store(path + year + i, depth.at(since * scale));
      }
    }
    for (; year <= last; year += kLanes, since += Vec(kLanes)) {
      store(path + year, depth.at(since * scale), columns_ - year);
    }
  }

  /// The depth gained during the step while outside the solution's range. Its limits on the shape
  /// are taken to be approached linearly in depth.
  double gained_outside(std::size_t slot) const {
    const double a0 = stepper_.depth.now[slot], a1 = stepper_.depth.trial[slot];
    const double c0 = stepper_.half.now[slot], c1 = stepper_.half.trial[slot];
    if (terms_ && !terms_->in_range) return a1 - a0;
    const double deepest = terms_ ? 1 : 2;  // the greatest valid a / c
    if (a1 <= kValidDepth * wall_ && a1 <= deepest * c0 && 2 * c1 <= circumference_ &&
        (!terms_ || c1 <= kMostSlender * a0)) {
      return 0;
    }
    double from = 0, to = 1;                               // the part of the gain that is inside
    const auto limit = [&](double before, double after) {  // the excess over a limit
      if (before <= 0 && after <= 0) return;
      const double crossing = before > 0 && after > 0 ? 1 : before / (before - after);
      if (before > 0 && crossing > from) from = crossing;
      if (before <= 0 && crossing < to) to = crossing;
    };
    limit(a0 - kValidDepth * wall_, a1 - kValidDepth * wall_);
    limit(a0 - deepest * c0, a1 - deepest * c1);
    if (terms_) limit(c0 - kMostSlender * a0, c1 - kMostSlender * a1);
    limit(2 * c0 - circumference_, 2 * c1 - circumference_);
    return (a1 - a0) * (to > from ? 1 - (to - from) : 1);
  }

  void finish(std::size_t slot, double life, double depth, double half_length, bool broke) {
    Lane& lane = lanes_[slot];
    if (life < kNever) {
      const auto whole = static_cast<std::int64_t>(life);
      const double wall = wall_;
      for (std::size_t year = whole + (static_cast<double>(whole) < life); year < columns_;
           ++year) {
        lane.path[year] = wall;
      }
    }
    keep_rising(lane.path, columns_, wall_);
    growth_.life[lane.run] = life;
    const bool all_round = terms_ && 2 * half_length > circumference_;
    growth_.length[lane.run] = all_round ? circumference_ : 2 * half_length;
    if (!growth_.depth.empty()) growth_.depth[lane.run] = broke ? depth : lane.path[columns_ - 1];
    if (!growth_.broke.empty()) growth_.broke[lane.run] = broke;
    lane.path = nullptr;
    stepper_.step[slot] = 0;
    idle_[idle_count_++] = slot;
  }

  const cracking::Cracks cracks_;
  const cracking::PipeTerms* const terms_;  ///< Null for a plate.
  const cracking::Growth growth_;
  const std::size_t columns_;
  const double end_, wall_, circumference_;
  stepping::Stepper stepper_;
  Lane lanes_[kSlots];
  std::size_t idle_[kSlots], idle_count_ = 0;
  double first_rates_[cracking::kRunsInATask][2];
};

}  // namespace

Status grow_runs(const cracking::Cracks& cracks, const cracking::PipeTerms* terms, double tolerance,
                 const cracking::Growth& growth, std::size_t first, std::size_t last, Job& job) {
  return Grower(cracks, terms, tolerance, growth).run(first, last, job);
}

}  // namespace flawcast::FLAWCAST_LEVEL
