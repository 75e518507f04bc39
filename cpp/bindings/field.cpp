#include "field/field.hpp"

#include "bind.hpp"
#include "field/missing_terms.hpp"

namespace flawcast::bind {
namespace field_binding {

// Borrows the arrays of a flawcast.thinning._field_plant.Plant, and keeps them alive.
struct Borrowed {
  explicit Borrowed(const py::handle& given)
      : begin(given.attr("begin")),
        end(given.attr("end")),
        outage(given.attr("outage")),
        predicted(given.attr("predicted")),
        installed(given.attr("installed")),
        present(given.attr("present")),
        time(given.attr("time")),
        loss(given.attr("loss")),
        repeats(given.attr("repeats")),
        changes(given.attr("changes")),
        plant{view(begin),
              view(end),
              view(predicted),
              view(installed),
              view(present),
              view(time),
              view(loss),
              view(repeats),
              view(outage),
              given.attr("outages").cast<std::size_t>(),
              view(changes),
              given.attr("origin").cast<double>(),
              given.attr("latest").cast<double>(),
              given.attr("no_nominal").cast<bool>(),
              given.attr("wall_variance").cast<double>(),
              static_cast<thinning::Family>(given.attr("family").attr("code").cast<int>())} {}

  Array<std::int64_t> begin, end, outage;
  Array<double> predicted, installed, present, time, loss, repeats, changes;
  field::Plant plant;
};

Array<double> likelihood(const py::handle& plant, const Array<double>& parameters,
                         const Array<double>& start, int passes, double tolerance,
                         const Array<double>& noise, int threads) {
  const Borrowed held(plant);
  const std::size_t rows = view(parameters).size() / field::parameter_count(held.plant);
  Array<double> outcomes({rows, field::kFoundOffsets + held.plant.outages});
  const Span<double> out = writable(outcomes);
  run(threads, py::none(), [&](const Control& control) {
    return field::likelihood(held.plant, view(parameters),
                             {view(start), passes, tolerance, view(noise)}, out, control);
  });
  return outcomes;
}

// Returns (components, columns, depth). `kind` is a field::Request::Kind.
Array<double> forecast(const py::handle& plant, const Array<double>& scenarios,
                       const Array<double>& weights, int kind, const Array<int>& quantity,
                       const Array<int>& function, const Array<double>& given,
                       const Array<double>& at, const Array<double>& noise, std::size_t depth,
                       int threads) {
  const Borrowed held(plant);
  const auto columns = static_cast<std::size_t>(at.shape(1));
  const field::Request request{static_cast<field::Request::Kind>(kind),
                               columns,
                               view(quantity),
                               view(function),
                               view(given),
                               view(at),
                               view(noise)};
  Array<double> answers({held.plant.begin.size(), columns, depth});
  const Span<double> out = writable(answers);
  run(threads, py::none(), [&](const Control& control) {
    return field::forecast(held.plant, view(scenarios), view(weights), request, out, control);
  });
  return answers;
}

// `data` is a flawcast.thinning._data.Data whose rows a fit has already checked.
py::tuple missing_terms(const py::handle& data, double bias, double error_variance,
                        double rate_variance, const Array<double>& stamp, double window) {
  const Array<std::int64_t> begin(data.attr("begin")), end(data.attr("end"));
  const Array<double> time(data.attr("time")), value(data.attr("value"));
  const Array<double> initial(data.attr("initial")), predicted(data.attr("predicted"));
  if (stamp.size() != time.size()) check(invalid("each reading needs one date"));
  const thinning::Readings readings{view(begin),
                                    view(end),
                                    view(time),
                                    view(value),
                                    data.attr("is_loss").cast<bool>(),
                                    view(initial),
                                    data.attr("initial_sd").cast<double>(),
                                    view(predicted)};
  const bool known = !data.attr("error_scale").is_none();
  const field::MissingTerms found = field::missing_terms(
      readings, {bias, error_variance, rate_variance, known, view(stamp), window});
  return py::make_tuple(found.initial_wall, found.wander, found.offsets, found.outages);
}

const Submodule field_module("field", [](py::module_& module) {
  module.def("likelihood", &likelihood);
  module.def("forecast", &forecast);
  module.def("missing_terms", &missing_terms);
});

}  // namespace field_binding
}  // namespace flawcast::bind
