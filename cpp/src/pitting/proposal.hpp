// An independence proposal that follows the posterior's own shape: a histogram of it in slices of
// v, each with its own range of w, mixed with a little of a heavy-tailed one that reaches anywhere.
#pragma once

#include "pitting/posterior.hpp"
#include "pitting/streams.hpp"

namespace flawcast::pitting {

class Proposal {
 public:
  Proposal(const Posterior& posterior, Workspace& work);

  /// Draws the v and w of a batch, and writes the proposal's density at each.
  void draw(LaneStreams& streams, Batch& batch, double* density) const;

  /// Sets a batch to points that span the bulk of the posterior and its edges.
  void spread(Batch& batch) const;

 private:
  static constexpr std::size_t kSlices = 48, kCells = 47;

  /// A row of parallelograms, which lean with the ridge of the posterior.
  struct Slice {
    double low, step, lean;

    double at(double across, double cells) const { return low + lean * across + step * cells; }
  };
  struct Cell {
    double density;
    float keep;  ///< Walker's alias method: this cell's chance to stand for itself.
    std::uint32_t alias;
  };

  void link_aliases(Doubles shares);
  double histogram_at(double v, double w) const;
  double heavy_at(double v, double w) const;

  double low_v_, step_v_, centre_v_, scale_v_, scale_w_;
  std::vector<Slice> slices_;
  std::vector<Cell> cells_;
};

}  // namespace flawcast::pitting
