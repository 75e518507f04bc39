// Adaptive Gauss-Kronrod quadrature of a positive function that is given by its log.
#pragma once

#include "thinning/prior.hpp"
#include "thinning/rules.hpp"

namespace flawcast::FLAWCAST_LEVEL::thin {

/// A panel's points: the Kronrod nodes, its two ends, and padding to whole vectors.
inline constexpr std::size_t kPanelPoints = 24;

/// Places where the integrand may peak or turn. The first is the main one.
struct Seeds {
  void add(double centre, double width) {
    if (std::isfinite(centre) && width > 0 && width < kInfinity) at[count++] = {centre, width};
  }

  struct {
    double centre, width;
  } at[8];
  std::size_t count = 0;
};

struct Panel {
  /// Writes the panel's points.
  void points(double* x) const;
  /// Writes weights that, times exp(top), integrate the integrand times any smooth function.
  void weights(double* w) const;

  double low, high;
  double top;                  ///< The largest log value among the points.
  double mass, error;          ///< In units of exp(top).
  double cut;                  ///< Where to divide the panel.
  double log_low, log_high;    ///< The log values at the ends.
  double value[kPanelPoints];  ///< In units of exp(top).
};

class Adaptive {
 public:
  /// Integrates exp(log_value(x)) from `low` to `high`, either of which may be infinite. A single
  /// peak is always found, however narrow; a second one needs a seed near it. Returns false if the
  /// relative error could not be brought below a hundred times `tolerance`.
  template <class LogValue>
  bool integrate(const LogValue& log_value, const Seeds& seeds, double low, double high,
                 double tolerance) {
    function_ = &log_value;
    call_ = [](const void* function, const double* x, double* y) {
      for (std::size_t k = 0; k < kPanelPoints; k += kLanes) {
        store(y + k, (*static_cast<const LogValue*>(function))(load(x + k)));
      }
    };
    return run(seeds, low, high, tolerance);
  }

  /// The panels, in order.
  Span<const Panel> panels() const { return {panels_, count_}; }
  /// The log of the integral, which is kLogZero for zero.
  double log_total() const { return log_total_; }

  static constexpr std::size_t kMaxPanels = 160;

 private:
  bool run(const Seeds& seeds, double low, double high, double tolerance);
  void insert(std::size_t place, double low, double high);
  void evaluate(Panel& panel) const;
  bool extend(double low, double high);

  const void* function_ = nullptr;
  void (*call_)(const void*, const double*, double*) = nullptr;
  Panel panels_[kMaxPanels];
  std::size_t count_ = 0;
  double log_total_ = kLogZero;
};

}  // namespace flawcast::FLAWCAST_LEVEL::thin
