#include "bind.hpp"
#include "markov/pathwise.hpp"

namespace flawcast::bind {
namespace {

using Floats = Array<double>;
using Integers = Array<std::int64_t>;

Span<const std::uint8_t> bytes(const Array<bool>& flags) {
  return {reinterpret_cast<const std::uint8_t*>(flags.data()),
          static_cast<std::size_t>(flags.size())};
}

Integers count(const Floats& paths, const Floats& edges, const Integers& breaks, py::ssize_t groups,
               int threads, const py::object& progress) {
  const markov::Paths given{view(paths), static_cast<std::size_t>(paths.shape(1))};
  Integers counts({groups, breaks.size() + 1, edges.size() + 1, edges.size() + 1});
  const auto out = writable(counts);
  run(threads, progress, [&](const Control& control) {
    return markov::count_transitions(given, view(edges), view(breaks), out, control);
  });
  return counts;
}

Floats weigh(const Floats& paths, const Floats& weights, const Floats& edges,
             const Integers& breaks, py::ssize_t groups, int threads, const py::object& progress) {
  const markov::Paths given{view(paths), static_cast<std::size_t>(paths.shape(1))};
  Floats counts({groups, breaks.size() + 1, edges.size() + 1, edges.size() + 1});
  const auto out = writable(counts);
  run(threads, progress, [&](const Control& control) {
    return markov::weigh_transitions(given, view(weights), view(edges), view(breaks), out, control);
  });
  return counts;
}

template <class Model>
Floats compare(const Model& model, const Array<bool>& schedules, int threads,
               const py::object& progress) {
  Floats failed(schedules.shape(0));
  const auto out = writable(failed);
  run(threads, progress, [&](const Control& control) {
    return markov::compare(model, bytes(schedules), out, control);
  });
  return failed;
}

/// Holds a chain's arrays, so that a propagation converts none of them.
struct Chain {
  Floats matrices;
  Integers breaks;
  Floats detection, start;

  markov::Chain model() const {
    return {view(matrices), view(breaks), view(detection), view(start)};
  }
  Floats propagate(const Array<bool>& schedule) const {
    Floats states({schedule.size(), start.size()});
    check(markov::propagate(model(), bytes(schedule), writable(states)));
    return states;
  }
};

struct Runs {
  Integers life;
  Floats miss, weight, loss, initiation, initiation_weight;
  bool cracked;
  double miss_correlation;
  bool coarse;
  std::int64_t clean_until;

  markov::Runs model() const {
    return {view(life), view(miss),       view(weight),
            view(loss), view(initiation), view(initiation_weight),
            cracked,    miss_correlation, coarse,
            clean_until};
  }
  Floats record(const Array<bool>& schedule) const {
    Floats probabilities({initiation.size(), schedule.size(), py::ssize_t{2}});
    const auto out = writable(probabilities);
    run(1, py::none(), [&](const Control& control) {
      return markov::record_probabilities(model(), bytes(schedule), out, control);
    });
    return probabilities;
  }
  Floats propagate(const Array<bool>& schedule) const {
    Floats states({schedule.size(), py::ssize_t{3}});
    const auto out = writable(states);
    run(1, py::none(), [&](const Control& control) {
      return markov::propagate(model(), bytes(schedule), out, control);
    });
    return states;
  }
  Floats reweigh(const Array<bool>& schedule, const Floats& weights, int threads) const {
    Floats failed(weights.shape(0));
    const auto out = writable(failed);
    run(threads, py::none(), [&](const Control& control) {
      return markov::reweigh(model(), bytes(schedule), view(weights), out, control);
    });
    return failed;
  }
};

template <class Held, class... Fields>
py::class_<Held> define(py::module_& module, const char* name) {
  return py::class_<Held>(module, name)
      .def(py::init<Fields...>())
      .def("propagate", &Held::propagate)
      .def("compare", [](const Held& held, const Array<bool>& schedules, int threads,
                         const py::object& progress) {
        return compare(held.model(), schedules, threads, progress);
      });
}

const Submodule markov_module("markov", [](py::module_& module) {
  module.def("count", &count);
  module.def("weigh", &weigh);
  define<Chain, Floats, Integers, Floats, Floats>(module, "Chain");
  define<Runs, Integers, Floats, Floats, Floats, Floats, Floats, bool, double, bool, std::int64_t>(
      module, "Runs")
      .def("record", &Runs::record)
      .def("reweigh", &Runs::reweigh);
});

}  // namespace
}  // namespace flawcast::bind
