#include "flawcast/cracking.hpp"

#include <pybind11/stl.h>

#include <array>

#include "bind.hpp"

namespace flawcast::bind::cracks {
namespace {

using Floats = Array<double>;
// Each of these holds the fields of its namesake in flawcast/cracking.hpp, in order.
using Geometry = std::tuple<bool, double, double>;
using Profile = std::array<Floats, 3>;
using Stress = std::array<Floats, 4>;
using Collapse = std::array<Floats, 3>;
using Mechanism = std::tuple<Floats, double, double, Stress>;

cracking::Geometry geometry_of(const Geometry& given) {
  const auto& [pipe, wall, inner_radius] = given;
  return {pipe ? cracking::Solution::pipe : cracking::Solution::plate, wall, inner_radius};
}

template <class Views>
Views three_views(const std::array<Floats, 3>& given) {
  return {view(given[0]), view(given[1]), view(given[2])};
}

cracking::Stress stress_of(const Stress& given) {
  return {view(given[0]), view(given[1]), view(given[2]), view(given[3])};
}

py::tuple stress_intensity(const Geometry& geometry, double width, const Floats& depth,
                           const Floats& length, const Stress& stress, const Profile& profile) {
  Floats deepest(depth.size()), surface(depth.size());
  check(cracking::stress_intensity(geometry_of(geometry), width, view(depth), view(length),
                                   stress_of(stress), three_views<cracking::Profile>(profile),
                                   writable(deepest), writable(surface)));
  return py::make_tuple(deepest, surface);
}

py::tuple grow(const Geometry& geometry, const Floats& depth, const Floats& length,
               const std::vector<Mechanism>& given, const Profile& profile,
               const Collapse& collapse, py::ssize_t runs, py::ssize_t years, double tolerance,
               int threads, const py::object& progress) {
  std::vector<cracking::Mechanism> mechanisms;
  for (const auto& [constant, exponent, threshold, stress] : given) {
    mechanisms.push_back({view(constant), exponent, threshold, stress_of(stress)});
  }
  const cracking::Cracks cracks{geometry_of(geometry),
                                view(depth),
                                view(length),
                                mechanisms,
                                three_views<cracking::Profile>(profile),
                                three_views<cracking::Collapse>(collapse)};
  Floats depths({runs, years + 1}), life(runs), final_length(runs), outside(runs);
  Floats final_depth(runs);
  Array<std::uint8_t> broke(runs);
  const cracking::Growth growth{writable(depths),  writable(life),        writable(final_length),
                                writable(outside), writable(final_depth), writable(broke)};
  run(threads, progress,
      [&](const Control& control) { return cracking::grow(cracks, tolerance, growth, control); });
  return py::make_tuple(depths, life, final_length, outside, final_depth, broke);
}

const Submodule cracking_module("cracking", [](py::module_& module) {
  module.def("stress_intensity", &stress_intensity);
  module.def("collapse_stress", py::vectorize(&cracking::collapse_stress));
  module.def("grow", &grow);
});

}  // namespace
}  // namespace flawcast::bind::cracks
