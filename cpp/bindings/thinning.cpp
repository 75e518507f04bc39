#include "flawcast/thinning.hpp"

#include <vector>

#include "base/threads.hpp"
#include "bind.hpp"
#include "thinning/condense.hpp"
#include "thinning/face_value.hpp"
#include "thinning/forecast.hpp"
#include "thinning/trend.hpp"

namespace flawcast::bind {
namespace {

using namespace thinning;

// Borrows the arrays of a flawcast.thinning._data.Data, and keeps them alive.
struct Borrowed {
  explicit Borrowed(const py::handle& data)
      : begin(data.attr("begin")),
        end(data.attr("end")),
        time(data.attr("time")),
        value(data.attr("value")),
        initial(data.attr("initial")),
        predicted(data.attr("predicted")),
        weight(data.attr("weight")),
        readings{view(begin),
                 view(end),
                 view(time),
                 view(value),
                 data.attr("is_loss").cast<bool>(),
                 view(initial),
                 data.attr("initial_sd").cast<double>(),
                 view(predicted),
                 view(weight)} {}

  Array<std::int64_t> begin, end;
  Array<double> time, value, initial, predicted, weight;
  Readings readings;
};

// Rows of (location, log spread, log error scale), under the data's family and error distribution.
std::vector<Parameters> parameters(const py::handle& data, const Array<double>& theta) {
  const auto family = static_cast<Family>(data.attr("family").attr("code").cast<int>());
  const py::object shape = data.attr("shape");
  Error error{!shape.is_none(), data.attr("bias").cast<double>()};
  if (error.is_gev) error.shape = shape.cast<double>();
  std::vector<Parameters> rows;
  for (py::ssize_t k = 0; k + 2 < theta.size(); k += 3) {
    error.scale = std::exp(theta.data()[k + 2]);
    rows.push_back({family, theta.data()[k], std::exp(theta.data()[k + 1]), error});
  }
  return rows;
}

// Returns a row of value, gradient and Hessian for each row of theta, and each detail asked for.
py::tuple evaluate(const py::handle& data, const Array<double>& theta, int derivatives, bool loglik,
                   bool rate, bool misfit, int threads) {
  const Borrowed held(data);
  const std::vector<Parameters> rows = parameters(data, theta);
  const std::size_t count = held.readings.begin.size();
  Array<double> totals({rows.size(), sizeof(Likelihood) / sizeof(double)});
  Array<double> logliks(loglik ? count : 0), rates(rate ? count : 0), misfits(misfit ? count : 0);
  const Details details{writable(logliks), writable(rates), writable(misfits)};
  auto* results = reinterpret_cast<Likelihood*>(totals.mutable_data());
  run(threads, py::none(), [&](const Control& control) {
    // Threads go to the rows when there are many of a small set, and else to the components.
    const bool by_row = count < 8192 && rows.size() * count > 16384;
    const Control outer{by_row ? control.threads : 1, control.poll, control.context};
    return parallel_for(rows.size(), outer, [&](std::size_t k, Job&) {
      return likelihood(held.readings, rows[k], static_cast<Derivatives>(derivatives), results[k],
                        k == 0 ? details : Details{}, by_row ? Control{} : control);
    });
  });
  return py::make_tuple(totals, logliks, rates, misfits);
}

Array<double> query(const py::handle& data, const Array<double>& theta,
                    const Array<double>& weights, const Array<int>& quantity,
                    const Array<int>& function, const Array<double>& given, const Array<double>& at,
                    int threads) {
  const Borrowed held(data);
  const std::vector<Parameters> scenarios = parameters(data, theta);
  Array<double> answers({held.begin.size(), quantity.size()});
  const Span<double> out = writable(answers);
  run(threads, py::none(), [&](const Control& control) {
    return forecast(held.readings, scenarios, view(weights),
                    {view(quantity), view(function), view(given), view(at)}, out, control);
  });
  return answers;
}

Array<double> trend(const py::handle& data, double bias, double error_variance,
                    double rate_variance) {
  double products[3][3] = {};
  trend_products(Borrowed(data).readings, bias, error_variance, rate_variance, products);
  return Array<double>({3, 3}, &products[0][0]);
}

// Returns a row of four sums for each cell.
Array<double> cells(const py::handle& data, double shift, double slope, double variance,
                    int threads) {
  const Borrowed held(data);
  const Error error{false, data.attr("bias").cast<double>(),
                    data.attr("error_scale").cast<double>()};
  std::vector<Cell> sums;
  run(threads, py::none(), [&](const Control& control) {
    return condense(held.readings, error, {shift, slope, variance}, sums, control);
  });
  return Array<double>({sums.size(), sizeof(Cell) / sizeof(double)}, &sums[0].count);
}

// Returns a row for each field of FaceValues.
Array<double> face_value_rows(const Array<std::int64_t>& starts, const Array<double>& time,
                              const Array<double>& value, bool is_loss,
                              const Array<double>& initial, const Array<double>& limits, double cap,
                              bool from_first) {
  const std::size_t count = view(starts).size() - 1;
  const Readings readings{view(starts).subspan(0, count),
                          view(starts).subspan(1, count),
                          view(time),
                          view(value),
                          is_loss,
                          view(initial),
                          0,
                          {}};
  Array<double> rows({sizeof(FaceValues) / sizeof(double*), count});
  const auto row = [&](std::size_t k) { return rows.mutable_data() + k * count; };
  face_values(readings, view(limits), cap, from_first,
              {row(0), row(1), row(2), row(3), row(4), row(5), row(6)});
  return rows;
}

const Submodule thinning_module("thinning", [](py::module_& module) {
  module.def("evaluate", &evaluate);
  module.def("query", &query);
  module.def("cells", &cells);
  module.def("face_values", &face_value_rows);
  module.def("trend", &trend);
});

}  // namespace
}  // namespace flawcast::bind
