// One component's posterior, averaged over the nodes of the parameters' quadrature.
#pragma once

#include <array>
#include <optional>

#include "thinning/adaptive.hpp"
#include "thinning/gev_wall.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

/// One node's part of the mixture.
struct MixtureTerm {
  Standardised population;
  double log_weight;   ///< With every constant, so that the mixture integrates to one.
  double peak, width;  ///< In x.
  /// Shared by neighbours with the same error. Under GEV error it describes the initial wall alone.
  const NormalLikelihood* likelihood;
};

/// How the initial wall enters an integrand.
enum class Wall {
  any,    ///< It is integrated out.
  below,  ///< Only the part where it is at or below a level.
  above,
  at,  ///< Its density at the level.
};

/// The joint distribution of the initial wall and x, the log rate or for the normal family the
/// rate. Wall levels are measured from the prior mean.
class Mixture {
 public:
  Mixture(const Readings& readings, const Error& error, const Component& rows,
          Span<const MixtureTerm> terms);

  bool in_logs() const { return terms_[0].population.family != Family::normal; }
  FLAWCAST_INLINE Vec rate(Vec x) const { return in_logs() ? bounded_exp(x) : x; }
  double rate(double x) const { return in_logs() ? std::exp(x) : x; }
  /// Minus infinity for a rate that the family cannot give.
  double x_of(double rate) const {
    return !in_logs() ? rate : rate > 0 ? std::log(rate) : -kInfinity;
  }

  /// The log density of x, restricted as `wall` says.
  Vec log_density(Vec x, Wall wall = Wall::any, Vec level = 0.0) const;

  /// A normal distribution that is, or under GEV error is near, that of the wall given the rate.
  const NormalLikelihood& wall_line() const;
  /// Whether wall_line() is exact, and the same in every node.
  bool wall_is_normal() const {
    return terms_[0].likelihood == terms_.end()[-1].likelihood && !nested_;
  }
  bool accurate() const { return !nested_ || nested_->accurate(); }

  const Seeds& seeds() const { return seeds_; }
  double low() const { return low_; }
  double high() const { return high_; }

 private:
  Vec log_likelihood(const MixtureTerm& term, Vec rate, Wall wall, Vec level) const;

  const Component& rows_;
  Span<const MixtureTerm> terms_;  ///< The heaviest first.
  std::optional<Gev> gev_;
  std::optional<GevWallLikelihood> nested_;
  Seeds seeds_;
  double low_ = -kInfinity, high_ = kInfinity;
};

/// The probability that a normal wall lies below a level, or above it, or its density there.
Vec wall_chance(const NormalLikelihood& line, Vec rate, Wall wall, Vec level);

/// The distribution of x, tabulated once so that most queries need no further evaluation.
class Tabulated {
 public:
  /// Returns false if the density was not resolved, or does not integrate to one.
  bool build(const Mixture& mixture);

  /// The probability below x, to about 1e-8 absolute.
  double cdf(double x);
  /// An x whose probability below is roughly `q`.
  double rough_quantile(double q) const;

  struct Estimate {
    double value, error;
  };

  /// The expected value of `function(x)`, which takes and returns vectors.
  template <class F>
  Estimate expect(const F& function) const {
    Vec sum = 0.0;
    double error = 0;
    for (const Piece& piece : pieces()) {
      double x[kPanelPoints], weight[kPanelPoints];
      piece.panel->points(x), piece.panel->weights(weight);
      Vec difference = 0.0;
      for (std::size_t k = 0; k < kPanelPoints; k += kLanes) {
        const Vec term = function(load(x + k)) * load(weight + k) * piece.scale;
        sum += term;
        difference = fma(term, load(&kRuleDifference[k]), difference);
      }
      error += std::abs(xsimd::reduce_add(difference));
    }
    return {xsimd::reduce_add(sum), error};
  }

 private:
  static constexpr std::size_t kTerms = 18;
  static const std::array<double, kPanelPoints> kRuleDifference;  ///< 1 - Gauss / Kronrod weight.

  struct Piece {
    const Panel* panel;
    double scale, before;  ///< The unit of the panel's values, and the mass below the panel.
  };
  /// Legendre coefficients of a piece's mass up to a point.
  struct Expansion {
    const Piece* piece = nullptr;
    double series[kTerms];
  };

  Span<const Piece> pieces() const { return {pieces_, count_}; }
  const double* series_of(const Piece& piece);

  Adaptive adaptive_;
  Piece pieces_[Adaptive::kMaxPanels];
  std::size_t count_ = 0;
  Expansion expansions_[8];  ///< Those in use lately.
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
