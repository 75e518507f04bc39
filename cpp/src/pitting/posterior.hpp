// The posterior of (gamma, beta), with lambda and every hidden pit integrated out:
//
//   prior(gamma, beta) x product of g(reading) / (lambda_rate + p)^(lambda_shape + listed pits)
//
// where g is a reading's row of the rule and p is the share of pits that is listed.
#pragma once

#include "pitting/rule.hpp"
#include "pitting/surface.hpp"

namespace flawcast::pitting {

/// Coordinates (v, w) in which the posterior is unbounded and nearly round. v is the logit of beta
/// within its range, and w = log gamma + beta log_pivot - shear log beta - shift.
struct Frame {
  double log_pivot = 0, shear = 0, shift = 0;
};

/// Points of the plane, and what is known at each. The arrays are padded to whole vectors.
struct Batch {
  static constexpr std::size_t kMost = 128;
  using Values = double[kMost];

  std::size_t size = 0;
  Values v{}, w{};
  Values beta{}, log_beta{}, gamma{}, log_gamma{};
  Values log_prior{}, log_likelihood{};
  Values log_rate{};  ///< Given the point, lambda is Gamma(lambda_shape + listed pits, this rate).
  Values log_density{};
};

/// What one thread needs to evaluate a posterior.
struct Workspace {
  Job& job;
  Doubles scratch;
};

class Posterior {
 public:
  Posterior(const Model& model, const Prior& prior, int refinement, Job& job);

  /// Finds the mode, and centres the frame on it.
  void locate(Workspace& work);

  /// Interpolates the likelihood around the mode, if that can be done within the tolerance.
  void interpolate(Workspace& work);

  /// Fills in a batch from its v and w.
  void evaluate(Batch& batch, Workspace& work) const;

  /// The largest difference from a finer posterior over a batch that this one has evaluated. A
  /// constant in the log density does not count.
  double error_against(const Posterior& finer, const Batch& batch, Job& job) const;

  bool explains_readings() const { return rule_.explains_readings; }
  const Rule& rule() const { return rule_; }
  double lambda_shape() const { return prior_.lambda_shape + model_.listed; }

  double mode_v = 0, sd_v = 1, sd_w = 1;  ///< The mode is at w = 0.

 private:
  void integrate(const Populations& populations, Workspace& work, double* log_likelihood,
                 double* log_rate) const;
  double beta_at(double v) const;

  const Model& model_;
  const Prior& prior_;
  Rule rule_;
  Frame frame_;
  Box box_;
  Surface log_likelihood_, log_rate_;  ///< On the box in (log beta, w), or empty.
};

}  // namespace flawcast::pitting

namespace flawcast {

/// Fills in the parameters and the log prior from v and w.
FLAWCAST_PER_LEVEL(void pit_parameters(const pitting::Prior& prior, const pitting::Frame& frame,
                                       pitting::Batch& batch));

/// Fills in the log likelihood and log rate from two surfaces, whether inside the box or not.
FLAWCAST_PER_LEVEL(void pit_surfaces(const pitting::Box& box, const pitting::Surface& likelihood,
                                     const pitting::Surface& rate, pitting::Batch& batch));

/// For an evaluated batch of proposals: the log of posterior over proposal density, that less
/// log(uniform), which a state's own log weight must beat to stay, and the scale of lambda.
FLAWCAST_PER_LEVEL(void pit_weigh(const pitting::Batch& batch, const double* density,
                                  const double* uniform, double* log_weight, double* hurdle,
                                  double* lambda_scale));

}  // namespace flawcast
