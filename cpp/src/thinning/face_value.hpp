// The inspector's usual arithmetic, which takes each reading at face value.
#pragma once

#include "flawcast/thinning.hpp"

namespace flawcast::thinning {

/// Each holds a value for each component, which is NaN where its readings do not give one.
struct FaceValues {
  double* last_age;
  double* last_value;  ///< The mean of the readings at that age.
  double* long_term_rate;
  double* short_term_rate;
  double* remaining_life;   ///< From the last age, at the greater of the two rates.
  double* next_inspection;  ///< The age at half that life, or after the longest interval.
  double* worst_value;      ///< The least thickness, or the greatest loss, of any one reading.
};

/// `limits` holds one wall, or one for each component. Losses with no initial wall start from a
/// wall of zero. With `from_first`, the long-term rate runs from the first inspection and not from
/// the initial wall. The rows must be in range, and in order of time within each component.
void face_values(const Readings& readings, Span<const double> limits, double longest_interval,
                 bool from_first, const FaceValues& out);

}  // namespace flawcast::thinning
