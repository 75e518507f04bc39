// Dormand and Prince's method for a few vectors of cracks, each with a time step of its own. No
// lane's arithmetic depends on its neighbours. Only *.simd.cpp files include this.
#pragma once

#include "cracking/kernels.hpp"
#include "cracking/newman_raju.hpp"
#include "cracking/pipe.hpp"

namespace flawcast::FLAWCAST_LEVEL::stepping {

/// Vectors in flight at once, to hide the long chains of dependence.
inline constexpr std::size_t kVectors = kLanes > 4 ? 4 : 6;
inline constexpr std::size_t kSlots = kVectors * kLanes;

// Dormand and Prince's pair of orders 5 and 4, with its continuous extension of order 4.
inline constexpr double kStages[6][6] = {
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
inline constexpr double kError[7] = {71.0 / 57600,      0,          -71.0 / 16695, 71.0 / 1920,
                                     -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
inline constexpr double kDense[7] = {-12715105075.0 / 11282082432,  0,
                                     87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
                                     701980252875.0 / 199316789632, -1453857185.0 / 822651844,
                                     69997945.0 / 29380423};

/// A number for each crack in flight.
struct alignas(64) Row {
  double slots[kSlots];

  double& operator[](std::size_t slot) { return slots[slot]; }
  double operator[](std::size_t slot) const { return slots[slot]; }
  FLAWCAST_INLINE Vec get(std::size_t v) const { return load(slots + v * kLanes); }
  FLAWCAST_INLINE void set(std::size_t v, Vec x) { store(slots + v * kLanes, x); }
};

/// A size within a step, as a polynomial in the fraction of the step.
template <class T>
struct Quartic {
  T start, c1, c2, c3, c4;

  FLAWCAST_INLINE T at(T s) const {
    const T square = s * s;
    return (start + s * c1) + square * ((c2 + s * c3) + square * c4);
  }
  FLAWCAST_INLINE T slope(T s) const { return c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * c4)); }
};

/// The depth or the half length of the cracks in flight.
struct Size {
  Row now, trial, rates[7], powers[4];

  FLAWCAST_INLINE Vec blend(const double* weights, std::size_t count, std::size_t v) const {
    Vec sum = weights[0] * rates[0].get(v);
    for (std::size_t i = 1; i < count; ++i) sum = xsimd::fma(Vec(weights[i]), rates[i].get(v), sum);
    return sum;
  }

  FLAWCAST_INLINE void interpolate(std::size_t v, Vec step) {
    const Vec gain = trial.get(v) - now.get(v), c4 = step * blend(kDense, 7, v);
    const Vec first = step * rates[0].get(v), last = step * rates[6].get(v);
    powers[0].set(v, first);
    powers[1].set(v, 3.0 * gain - 2.0 * first - last + c4);
    powers[2].set(v, first + last - 2.0 * (gain + c4));
    powers[3].set(v, c4);
  }

  template <class T>
  FLAWCAST_INLINE Quartic<T> within_step(std::size_t slot) const {
    return {T(now[slot]), T(powers[0][slot]), T(powers[1][slot]), T(powers[2][slot]),
            T(powers[3][slot])};
  }
};

/// K^exponent above the threshold, and zero below.
FLAWCAST_INLINE Vec drive(Vec k, const cracking::Mechanism& mechanism) {
  constexpr double kOnset = 1e-3;
  k = xsimd::max(k, Vec(0.0));
  Vec power = k * k;
  if (mechanism.exponent == 3) {
    power *= k;
  } else if (mechanism.exponent == 4) {
    power *= power;
  } else if (mechanism.exponent != 2) {
    power = xsimd::select(k > Vec(1e-300), vexp(mechanism.exponent * log_unchecked(k)), Vec(0.0));
  }
  if (mechanism.threshold == 0) return power;
  const Vec onset = (k - mechanism.threshold) * (1 / (kOnset * mechanism.threshold));
  return power * xsimd::min(xsimd::max(onset, Vec(0.0)), Vec(1.0));
}

class Stepper {
 public:
  Size depth{}, half{};
  Row time{}, step{}, per_step{};
  Row reached{};  ///< The time after the trial step, which is `time` if that was rejected.
  Row error{};    ///< The square of the trial's error over the tolerance. At most 1 is accepted.

  /// `terms` is null for a plate.
  Stepper(const cracking::Cracks& cracks, const cracking::PipeTerms* terms, double tolerance,
          double end)
      : cracks_(cracks), terms_(terms), tolerance_(tolerance), end_(end) {}

  /// Puts a run in a slot at age zero, at rest.
  void place(std::size_t slot, std::size_t run) {
    using cracking::value;
    depth.trial[slot] = depth.now[slot] = value(cracks_.depth, run);
    half.trial[slot] = half.now[slot] = 0.5 * value(cracks_.length, run);
    time[slot] = step[slot] = ideal_[slot] = 0;
    for (std::size_t m = 0; m < cracks_.mechanisms.size(); ++m) {
      const cracking::Mechanism& mechanism = cracks_.mechanisms[m];
      loads_[m].constant[slot] = value(mechanism.constant, run);
      loads_[m].membrane[slot] = value(mechanism.stress.membrane, run);
      loads_[m].bending[slot] = value(mechanism.stress.bending, run);
      if (terms_) {
        loads_[m].global_bending[slot] = value(mechanism.stress.global_bending, run);
        loads_[m].profile_scale[slot] = value(mechanism.stress.profile_scale, run);
      } else {
        loads_[m].membrane[slot] += value(mechanism.stress.global_bending, run);
      }
    }
  }

  /// The rates at the trial sizes.
  void find_rates(std::size_t stage) { terms_ ? find_pipe_rates(stage) : find_plate_rates(stage); }

  /// Takes a trial step in every lane.
  void try_step() {
    for (std::size_t stage = 1; stage <= 6; ++stage) {
      const double floor = stage < 6 ? 0.5 : 1;  // a wild trial must still be a crack
      for (std::size_t v = 0; v < kVectors; ++v) {
        for (Size* size : {&depth, &half}) {
          const Vec now = size->now.get(v), slope = size->blend(kStages[stage - 1], stage, v);
          const Vec trial = xsimd::fma(step.get(v), slope, now), least = floor * now;
          size->trial.set(v, xsimd::select(trial > least, trial, least));
        }
      }
      find_rates(stage);
    }
    for (std::size_t v = 0; v < kVectors; ++v) {
      const Vec h = step.get(v), t = time.get(v);
      const Vec of_depth = h * depth.blend(kError, 7, v) / (tolerance_ * depth.now.get(v));
      const Vec of_half = h * half.blend(kError, 7, v) / (tolerance_ * half.now.get(v));
      const Vec squared = xsimd::fma(of_depth, of_depth, of_half * of_half);
      error.set(v, xsimd::select(squared < Vec(1e8), squared + 1e-8, Vec(1e8)));
      const Vec next = xsimd::select(h >= end_ - t, Vec(end_), t + h);
      reached.set(v, xsimd::select(error.get(v) <= Vec(1.0), next, t));
      per_step.set(v, 1.0 / h);
      depth.interpolate(v, h);
      half.interpolate(v, h);
    }
  }

  /// Keeps the trials that were good, and chooses the next steps. A crack that speeds up needs ever
  /// shorter ones, so the trend is carried on, which spares most rejections.
  void commit() {
    for (std::size_t v = 0; v < kVectors; ++v) {
      const Mask good = error.get(v) <= Vec(1.0);
      for (Size* size : {&depth, &half}) {
        size->now.set(v, xsimd::select(good, size->trial.get(v), size->now.get(v)));
        size->rates[0].set(v, xsimd::select(good, size->rates[6].get(v), size->rates[0].get(v)));
      }
      const Vec ideal = 0.8 * step.get(v) * exp_unchecked(-0.1 * log_unchecked(error.get(v)));
      const Vec before = ideal_.get(v), trend = xsimd::max(ideal / before, Vec(0.5));
      const Vec next = xsimd::select(good & (ideal < before), ideal * trend, ideal);
      ideal_.set(v, xsimd::select(good, ideal, before));
      time.set(v, reached.get(v));
      step.set(v, xsimd::min(next, end_ - reached.get(v)));
    }
  }

 private:
  struct Load {
    Row constant, membrane, bending, global_bending, profile_scale;
  };

  /// Each loop here is short enough for its turns to overlap.
  void find_plate_rates(std::size_t stage) {
    const auto a = [&](std::size_t v) { return depth.trial.get(v); };
    Shape shapes[kVectors];
    for (std::size_t v = 0; v < kVectors; ++v) shapes[v].begin(a(v), half.trial.get(v));
    for (std::size_t v = 0; v < kVectors; ++v) shapes[v].proceed();
    for (std::size_t v = 0; v < kVectors; ++v) shapes[v].finish(a(v));
    Front fronts[kVectors];
    const double per_wall = 1 / cracks_.geometry.wall;
    for (std::size_t v = 0; v < kVectors; ++v) {
      // The formula runs on a little past the wall, so that the last step is as smooth as the rest.
      const Vec x = xsimd::min(a(v) * per_wall, Vec(1.5));
      fronts[v] = newman_raju(shapes[v], x, a(v) > half.trial.get(v));
    }
    set_rates(stage, fronts, [](const Influence& point, const Load& load, std::size_t v) {
      return point.intensity(load.membrane.get(v), load.bending.get(v));
    });
  }

  void find_pipe_rates(std::size_t stage) {
    pipe::Shape shapes[kVectors];
    for (std::size_t v = 0; v < kVectors; ++v) {
      shapes[v].find(*terms_, depth.trial.get(v), half.trial.get(v));
    }
    pipe::Front fronts[kVectors];
    for (std::size_t v = 0; v < kVectors; ++v) {
      fronts[v] = pipe::front(*terms_, shapes[v], depth.trial.get(v), half.trial.get(v));
    }
    set_rates(stage, fronts, [](const pipe::Influence& point, const Load& load, std::size_t v) {
      return pipe::intensity(point, load.membrane.get(v), load.bending.get(v),
                             load.global_bending.get(v), load.profile_scale.get(v));
    });
  }

  template <class AnyFront, class Intensity>
  FLAWCAST_INLINE void set_rates(std::size_t stage, const AnyFront* fronts, Intensity intensity) {
    for (std::size_t m = 0; m < cracks_.mechanisms.size(); ++m) {
      const cracking::Mechanism mechanism = cracks_.mechanisms[m];
      for (std::size_t v = 0; v < kVectors; ++v) {
        const Vec constant = loads_[m].constant.get(v);
        const Vec down = constant * drive(intensity(fronts[v].deepest, loads_[m], v), mechanism);
        const Vec along = constant * drive(intensity(fronts[v].surface, loads_[m], v), mechanism);
        depth.rates[stage].set(v, m ? depth.rates[stage].get(v) + down : down);
        half.rates[stage].set(v, m ? half.rates[stage].get(v) + along : along);
      }
    }
  }

  Row ideal_{};  ///< The step that the last accepted one called for.
  Load loads_[2]{};
  const cracking::Cracks cracks_;
  const cracking::PipeTerms* const terms_;
  const double tolerance_, end_;
};

}  // namespace flawcast::FLAWCAST_LEVEL::stepping
