#include "flawcast/thinning.hpp"

#include <cmath>
#include <vector>

#include "bind.hpp"
#include "thinning/face_value.hpp"
#include "thinning/fit.hpp"
#include "thinning/forecast.hpp"
#include "thinning/trend.hpp"

namespace flawcast::bind::thinning_calls {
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
        predicted(data.attr("predicted")) {
    const py::object shape = data.attr("shape"), scale = data.attr("error_scale");
    problem.readings = {view(begin),
                        view(end),
                        view(time),
                        view(value),
                        data.attr("is_loss").cast<bool>(),
                        view(initial),
                        data.attr("initial_sd").cast<double>(),
                        view(predicted)};
    problem.family = static_cast<Family>(data.attr("family").attr("code").cast<int>());
    problem.error = {!shape.is_none(), data.attr("bias").cast<double>(),
                     scale.is_none() ? 0 : scale.cast<double>(),
                     shape.is_none() ? 0 : shape.cast<double>()};
  }

  std::size_t size() const { return problem.readings.begin.size(); }

  // Each row of `theta` as parameters.
  std::vector<Parameters> at(const Array<double>& theta) const {
    std::vector<Parameters> rows;
    for (const double* row = theta.data(); row + 3 <= theta.data() + theta.size(); row += 3) {
      rows.push_back(problem.at({row[0], row[1], row[2]}));
    }
    return rows;
  }

  Array<std::int64_t> begin, end;
  Array<double> time, value, initial, predicted;
  Problem problem;
};

// Returns a row of value, gradient and Hessian for each row of theta, and each detail asked for.
py::tuple evaluate(const py::handle& data, const Array<double>& theta, int derivatives, bool loglik,
                   bool rate, bool misfit, int threads) {
  const Borrowed held(data);
  const std::vector<Parameters> rows = held.at(theta);
  const std::size_t count = held.size();
  Array<double> totals({rows.size(), sizeof(Likelihood) / sizeof(double)});
  Array<double> logliks(loglik ? count : 0), rates(rate ? count : 0), misfits(misfit ? count : 0);
  const Details details{writable(logliks), writable(rates), writable(misfits)};
  auto* results = reinterpret_cast<Likelihood*>(totals.mutable_data());
  run(threads, py::none(), [&](const Control& control) {
    return parallel_for(rows.size(), {1, control.poll, control.context}, [&](std::size_t k, Job&) {
      return likelihood(held.problem.readings, rows[k], static_cast<Derivatives>(derivatives),
                        results[k], k == 0 ? details : Details{}, control);
    });
  });
  return py::make_tuple(totals, logliks, rates, misfits);
}

Array<double> to_array(const Theta& theta) { return Array<double>(3, theta.data()); }
Array<double> to_array(const Matrix& matrix) { return Array<double>({3, 3}, matrix[0].data()); }

void read(const py::handle& from, const char* name, double* to, py::ssize_t size) {
  const Array<double> values(from.attr(name));
  if (values.size() != size) throw py::value_error(name);
  std::copy_n(values.data(), size, to);
}

// From a flawcast.thinning._estimate.Optimum.
Optimum optimum_of(const py::handle& given) {
  const py::object surface = given.attr("surface");
  Optimum optimum{};
  read(given, "theta", optimum.theta.data(), 3), read(given, "value", &optimum.value, 1);
  read(given, "hessian", optimum.hessian[0].data(), 9);
  read(given, "covariance", optimum.covariance[0].data(), 9);
  read(surface, "low", optimum.box.low.data(), 3),
      read(surface, "high", optimum.box.high.data(), 3);
  optimum.box.unit = surface.attr("unit").cast<double>();
  optimum.box.resolution = surface.attr("resolution").cast<double>();
  optimum.no_spread = given.attr("no_spread").cast<bool>();
  return optimum;
}

// Returns the refusal's number, the count of components behind it, the box, the optimum, and each
// component's misfit.
py::tuple find_optimum(const py::handle& data, int threads) {
  const Borrowed held(data);
  Array<double> rates(held.size()), misfits(held.size());
  const Details details{{}, writable(rates), writable(misfits)};
  Start start;
  Optimum top{};
  run(threads, py::none(),
      [&](const Control& control) { return estimate(held.problem, start, top, details, control); });
  return py::make_tuple(
      static_cast<int>(start.refusal), start.seen,
      py::make_tuple(to_array(top.box.low), to_array(top.box.high), top.box.unit,
                     top.box.resolution),
      py::make_tuple(to_array(top.theta), top.value, to_array(top.hessian),
                     to_array(top.covariance), top.converged, top.no_spread, rates),
      misfits);
}

// Calls `body(surface, optimum)` without the GIL.
template <class Body>
void about_optimum(const py::handle& given, Body body) {
  const py::object surface = given.attr("surface");
  const Borrowed held(surface.attr("data"));
  const Optimum optimum = optimum_of(given);
  run(surface.attr("threads").cast<int>(), py::none(), [&](const Control& control) {
    return on_surface(held.problem, optimum.box, control,
                      [&](const Surface& own) { body(own, optimum); });
  });
}

double bound(const py::handle& given, int index, int side, double fall) {
  if (index < 0 || index > 2) throw py::index_error();
  double found = 0;
  about_optimum(given, [&](const Surface& surface, const Optimum& optimum) {
    found = profile_bound(surface, optimum, index, side, fall, false);
  });
  return found;
}

py::tuple quadrature(const py::handle& given, bool coarse) {
  std::vector<Node> nodes;
  about_optimum(given, [&](const Surface& surface, const Optimum& optimum) {
    nodes = (coarse ? coarse_nodes : posterior_nodes)(surface, optimum);
  });
  Array<double> theta({nodes.size(), std::size_t{3}}), weights(nodes.size());
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    std::copy_n(nodes[k].theta.begin(), 3, theta.mutable_data() + 3 * k);
    weights.mutable_data()[k] = nodes[k].weight;
  }
  return py::make_tuple(theta, weights);
}

// An aligned array of any strides.
using Strided = py::array_t<double, py::array::forcecast | py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

// Broadcasts to (rows, columns) as NumPy would.
Arguments broadcast(const Strided& array, py::ssize_t rows, py::ssize_t columns) {
  const auto stride = [&](py::ssize_t axis, py::ssize_t wanted) -> std::ptrdiff_t {
    if (axis < 0 || array.shape(axis) == 1) return 0;
    if (array.ndim() > 2 || array.shape(axis) != wanted)
      throw py::value_error("shapes do not match");
    return array.strides(axis) / static_cast<py::ssize_t>(sizeof(double));
  };
  return {array.data(), stride(array.ndim() - 2, rows), stride(array.ndim() - 1, columns)};
}

Array<double> query(const py::handle& data, const Array<double>& theta,
                    const Array<double>& weights, const Array<int>& quantity,
                    const Array<int>& function, const Strided& given, const Strided& at,
                    int threads) {
  const Borrowed held(data);
  const std::vector<Parameters> nodes = held.at(theta);
  const py::ssize_t rows = held.begin.size(), columns = quantity.size();
  const Queries queries{view(quantity), view(function), broadcast(given, rows, columns),
                        broadcast(at, rows, columns)};
  Array<double> answers({rows, columns});
  const Span<double> out = writable(answers);
  run(threads, py::none(), [&](const Control& control) {
    return forecast(held.problem.readings, {nodes, view(weights)}, queries, out, control);
  });
  return answers;
}

Array<double> trend(const py::handle& data, double bias, double error_variance,
                    double rate_variance) {
  double products[3][3] = {};
  trend_products(Borrowed(data).problem.readings, bias, error_variance, rate_variance, products);
  return Array<double>({3, 3}, &products[0][0]);
}

// Fills a row of `out` for each field of FaceValues.
void fill_face_values(const Array<std::int64_t>& starts, const Array<double>& time,
                      const Array<double>& value, bool is_loss, const Array<double>& initial,
                      const Array<double>& limits, double cap, bool from_first,
                      py::array_t<double, py::array::c_style> out) {
  const std::size_t count = view(starts).size() - 1;
  if (static_cast<std::size_t>(out.size()) != 7 * count)
    throw py::value_error("out has the wrong size");
  const Readings readings{view(starts).subspan(0, count),
                          view(starts).subspan(1, count),
                          view(time),
                          view(value),
                          is_loss,
                          view(initial),
                          0,
                          {}};
  const auto row = [&](std::size_t k) { return out.mutable_data() + k * count; };
  face_values(readings, view(limits), cap, from_first,
              {row(0), row(1), row(2), row(3), row(4), row(5), row(6)});
}

const Submodule thinning_module("thinning", [](py::module_& module) {
  module.def("evaluate", &evaluate);
  module.def("query", &query);
  module.def("estimate", &find_optimum);
  module.def("profile_bound", &bound);
  module.def("quadrature", &quadrature);
  module.def("face_values", &fill_face_values);
  module.def("trend", &trend);
});

}  // namespace
}  // namespace flawcast::bind::thinning_calls
