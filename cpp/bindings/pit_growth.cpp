#include <memory>
#include <optional>

#include "pit_growth/model.hpp"
#include "pod_curve.hpp"

namespace flawcast::pit_growth {
namespace {

namespace py = pybind11;
using bind::run;
using bind::view;
using bind::writable;
using Reals = bind::Array<double>;
using Integers = bind::Array<std::int64_t>;

/// An outage from the attributes of a Python inspection, with the POD curve that it views.
struct HeldOutage {
  HeldOutage(const py::handle& from, double time) : pod(from.attr("pod")) {
    const auto number = [&](const char* name) { return from.attr(name).cast<double>(); };
    outage = {time,
              pod.curve,
              number("error"),
              number("intercept"),
              number("slope"),
              number("resolution"),
              number("report_threshold"),
              number("coverage")};
  }

  const bind::PodCurve pod;
  Outage outage;
};

py::ssize_t extent(std::size_t size) { return static_cast<py::ssize_t>(size); }

std::unique_ptr<Model> make_model(const py::sequence& inspections, const Reals& times,
                                  const Reals& readings, const Reals& counts, double step,
                                  bool revisit) {
  std::vector<HeldOutage> held;
  std::vector<Outage> outages;
  for (std::size_t k = 0; k < inspections.size(); ++k) {
    outages.push_back(held.emplace_back(py::object(inspections[k]), times.at(k)).outage);
  }
  auto model = std::make_unique<Model>();
  run(1, py::none(), [&](const Control&) {
    return build({outages, view(readings), view(counts), step, revisit}, *model);
  });
  return model;
}

py::tuple draw(const Model& model, const Reals& fixed, std::size_t chains, std::size_t draws,
               std::size_t effort, std::uint64_t seed, int threads, const py::handle& progress) {
  Sampling sampling{{}, chains, draws, effort, seed};
  for (std::size_t p = 0; p < kParameters; ++p) sampling.fixed[p] = fixed.at(p);
  Reals values({extent(chains), extent(draws), extent(kParameters)});
  const Span<double> out = writable(values);
  double acceptance = 0;
  run(threads, progress,
      [&](const Control& control) { return sample(model, sampling, out, acceptance, control); });
  return py::make_tuple(values, acceptance);
}

Reals log_likelihoods(const Model& model, const Reals& draws) {
  Reals values(draws.shape(0));
  const Span<double> out = writable(values);
  run(1, py::none(), [&](const Control&) { return log_likelihood(model, view(draws), out); });
  return values;
}

py::tuple exceed(const Model& model, const Reals& draws, const Integers& history,
                 const Integers& limit, const Reals& counts, const Reals& runs, const Reals& limits,
                 const Reals& shares, double rate_factor, const py::handle& next, bool each,
                 int threads) {
  std::optional<HeldOutage> held;
  if (!next.is_none()) held.emplace(next, 0.0);
  const Groups groups{view(history), view(limit), view(counts)};
  const Cases cases{view(runs), view(limits), view(shares), rate_factor,
                    held ? &held->outage : nullptr};
  Reals totals({draws.shape(0), runs.size(), extent(kTotals)});
  Reals chances({draws.shape(0), each ? counts.size() : py::ssize_t{0}});
  const Span<double> total_span = writable(totals), chance_span = writable(chances);
  run(threads, py::none(), [&](const Control& control) {
    return exceedance(model, view(draws), groups, cases, total_span, chance_span, control);
  });
  return py::make_tuple(totals, chances);
}

Reals predictions(const Model& model, const Reals& draws) {
  Reals values({extent(model.histories), extent(model.outages), extent(kPredictions)});
  const Span<double> out = writable(values);
  run(1, py::none(),
      [&](const Control& control) { return predict_readings(model, view(draws), out, control); });
  return values;
}

py::tuple count_masses(const Reals& chances, const Reals& counts, const Reals& means, int threads) {
  std::size_t first = 0;
  std::vector<double> masses;
  run(threads, py::none(), [&](const Control& control) {
    return count_distribution(view(chances), view(counts), view(means), first, masses, control);
  });
  return py::make_tuple(first, Reals(extent(masses.size()), masses.data()));
}

const bind::Submodule pit_growth_module("pit_growth", [](py::module_& m) {
  py::class_<Model>(m, "Model")
      .def(py::init(&make_model))
      .def("sample", &draw)
      .def("log_likelihood", &log_likelihoods)
      .def("exceedance", &exceed)
      .def("predict_readings", &predictions);
  m.def("count_distribution", &count_masses);
});

}  // namespace
}  // namespace flawcast::pit_growth
