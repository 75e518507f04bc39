// Queries about each component's rate, wall and life, given its readings.
#pragma once

#include <cstddef>

#include "flawcast/thinning.hpp"

namespace flawcast::thinning {

enum class Quantity : int {
  rate = 0,
  thickness = 1,  ///< Given an age.
  life = 2,       ///< Given a limit: the age at which the wall first reaches it.
  initial = 3,    ///< The initial wall, given the rate as well as the readings.
};

/// `mean` and `sd` exist for the rate alone.
enum class Function : int { pdf = 0, cdf = 1, sf = 2, ppf = 3, isf = 4, mean = 5, sd = 6 };

/// A value for each component and query. A stride of zero repeats one row or column.
struct Arguments {
  double operator()(std::size_t component, std::size_t query) const {
    return data[static_cast<std::ptrdiff_t>(component) * row_stride +
                static_cast<std::ptrdiff_t>(query) * column_stride];
  }

  const double* data;
  std::ptrdiff_t row_stride, column_stride;
};

/// The same kinds of query for every component.
struct Queries {
  std::size_t size() const { return quantity.size(); }

  Span<const int> quantity, function;
  Arguments given, at;
};

/// Fills a row of `answers` for each component, from its posterior averaged over the population.
Status forecast(const Readings& readings, const Population& population, const Queries& queries,
                Span<double> answers, const Control& control);

}  // namespace flawcast::thinning
