// Newton's method and Laplace's approximation for the outages' offsets. Each lane is a row of
// parameters. The offsets are held orthogonal to the outages' exposures, because their part along
// the clock cannot be told from a shift of every rate.
#pragma once

#include "field/filter.hpp"

namespace flawcast::FLAWCAST_LEVEL::field_model {

class Offsets {
 public:
  /// `direction` is a unit vector, or zero.
  Offsets(Vec sd, std::vector<Vec> direction, Span<const double> start)
      : values(start.size()),
        gradient(start.size()),
        size_(start.size()),
        sd_(sd),
        direction_(std::move(direction)),
        matrix_(size_ * size_),
        work_(size_) {
    for (std::size_t j = 0; j < size_; ++j) values[j] = select(sd > Vec(0.0), Vec(start[j]), sd);
    project(values);
  }

  void clear() {
    std::fill(gradient.begin(), gradient.end(), Vec(0.0));
    std::fill(matrix_.begin(), matrix_.end(), Vec(0.0));
  }

  /// An element of the readings' information about the offsets, which is symmetric.
  FLAWCAST_INLINE Vec& information(std::size_t j, std::size_t k) {
    return matrix_[std::max(j, k) * size_ + std::min(j, k)];
  }

  struct Step {
    Vec log_factor;  ///< What integrating the offsets out adds to the log-likelihood.
    Vec gain;        ///< Twice the rise that a full step promises.
  };

  /// Takes this `part` of a step, once the gradient and the information have been summed.
  Step step(double part) {
    const Vec inverse_sd = 1.0 / max(sd_, Vec(1e-100));
    Vec penalty = 0.0, longest = 1e-300;
    project(gradient);
    for (std::size_t j = 0; j < size_; ++j) {
      const Vec standard = values[j] * inverse_sd;
      penalty = fma(standard, standard, penalty);
      gradient[j] = gradient[j] * sd_ - standard;
    }
    standardise();
    const Vec log_determinant = factorise();
    solve_lower(gradient);
    const Vec gain = dot(gradient, gradient);
    solve_upper(gradient);
    for (const Vec& move : gradient) longest = max(longest, abs(move) * sd_);
    const Vec length = sd_ * min(Vec(part), kLongestStep / longest);
    for (std::size_t j = 0; j < size_; ++j) values[j] = fma(gradient[j], length, values[j]);
    return {0.5 * (min(gain, Vec(1.0)) - penalty - log_determinant), gain};
  }

  /// Moves from the mode to a draw from the normal posterior of the last step.
  void perturb(std::vector<Vec> noise) {
    solve_upper(noise);
    project(noise);
    for (std::size_t j = 0; j < size_; ++j) values[j] = fma(noise[j], sd_, values[j]);
  }

  std::vector<Vec> values, gradient;

 private:
  static constexpr double kLongestStep = 0.3;

  static Vec dot(const std::vector<Vec>& x, const std::vector<Vec>& y) {
    Vec total = 0.0;
    for (std::size_t j = 0; j < x.size(); ++j) total = fma(x[j], y[j], total);
    return total;
  }

  void project(std::vector<Vec>& x) const {
    const Vec along = dot(x, direction_);
    for (std::size_t j = 0; j < size_; ++j) x[j] -= along * direction_[j];
  }

  // Makes the matrix I + sd^2 P A P, where P projects and A is the information.
  void standardise() {
    for (std::size_t j = 0; j < size_; ++j) {
      work_[j] = 0.0;
      for (std::size_t k = 0; k < size_; ++k) work_[j] += information(j, k) * direction_[k];
    }
    const Vec half = 0.5 * dot(work_, direction_);
    for (std::size_t j = 0; j < size_; ++j) work_[j] -= half * direction_[j];
    for (std::size_t j = 0; j < size_; ++j) {
      for (std::size_t k = 0; k <= j; ++k) {
        Vec& entry = information(j, k);
        entry = (entry - work_[j] * direction_[k] - work_[k] * direction_[j]) * (sd_ * sd_);
      }
      information(j, j) += 1.0;
    }
  }

  // Cholesky's method, which leaves the inverses of the diagonal. A skewed population can bend the
  // likelihood upwards far from the mode, and such a pivot is turned so that the step leads uphill.
  Vec factorise() {
    Vec log_determinant = 0.0;
    for (std::size_t j = 0; j < size_; ++j) {
      Vec* row = &matrix_[j * size_];
      for (std::size_t k = 0; k <= j; ++k) {
        const Vec* other = &matrix_[k * size_];
        Vec left = row[k];
        for (std::size_t m = 0; m < k; ++m) left -= row[m] * other[m];
        if (k < j) {
          row[k] = left * other[k];
        } else {
          const Vec pivot = max(abs(left), Vec(0.25));
          log_determinant += log_unchecked(pivot);
          row[j] = 1.0 / sqrt(pivot);
        }
      }
    }
    return log_determinant;
  }

  void solve_lower(std::vector<Vec>& x) {
    for (std::size_t j = 0; j < size_; ++j) {
      for (std::size_t k = 0; k < j; ++k) x[j] -= information(j, k) * x[k];
      x[j] *= information(j, j);
    }
  }

  void solve_upper(std::vector<Vec>& x) {
    for (std::size_t j = size_; j-- > 0;) {
      for (std::size_t k = j + 1; k < size_; ++k) x[j] -= information(k, j) * x[k];
      x[j] *= information(j, j);
    }
  }

  std::size_t size_;
  Vec sd_;
  std::vector<Vec> direction_, matrix_, work_;
};

}  // namespace flawcast::FLAWCAST_LEVEL::field_model
