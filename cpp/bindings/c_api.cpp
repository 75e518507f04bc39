// Hands the C interface to Cython, as the capsules that a `cimport` looks for.
#include "bind.hpp"
#include "flawcast/flawcast.h"

namespace flawcast::bind {
namespace {

const Submodule c_api_module("c_api", [](py::module_& module) {
  py::dict capsules;
  // A capsule is named by Cython's spelling of the signature in cython_kernels.pxd.
  const auto add = [&](const char* name, auto* function, const char* signature) {
    capsules[name] = py::capsule(reinterpret_cast<void*>(function), signature);
  };
  add("abi_version", &flawcast_abi_version, "int (void)");
  add("thinning_likelihood", &flawcast_thinning_likelihood,
      "int (flawcast_readings const *, flawcast_thinning_model const *, int, "
      "flawcast_likelihood *, double *, flawcast_fault *)");
  add("thinning_fit", &flawcast_thinning_fit,
      "int (flawcast_readings const *, int, flawcast_sizing_error const *, "
      "flawcast_thinning_estimate *, flawcast_quadrature *, flawcast_control const *, "
      "flawcast_fault *)");
  add("thinning_forecast", &flawcast_thinning_forecast,
      "int (flawcast_readings const *, size_t, flawcast_population const *, double, flawcast_life "
      "const *, flawcast_fault *)");
  add("assess_pits", &flawcast_assess_pits,
      "int (flawcast_pits const *, flawcast_pit_prior const *, int, uint64_t, flawcast_deepest "
      "const *, "
      "flawcast_pit_assessment *, flawcast_control const *, flawcast_fault *)");
  add("sample_pits", &flawcast_sample_pits,
      "int (flawcast_pits const *, flawcast_pit_prior const *, flawcast_sampling const *, "
      "double *, double *, double *, flawcast_control const *, flawcast_fault *)");
  add("count_transitions", &flawcast_count_transitions,
      "int (flawcast_paths const *, double const *, size_t, int64_t const *, size_t, int64_t *, "
      "flawcast_control const *, flawcast_fault *)");
  add("propagate", &flawcast_propagate,
      "int (flawcast_chain const *, uint8_t const *, size_t, double *, flawcast_fault *)");
  add("propagate_pathwise", &flawcast_propagate_pathwise,
      "int (flawcast_pathwise const *, uint8_t const *, size_t, double *, double *, "
      "flawcast_control const *, flawcast_fault *)");
  add("grow_cracks", &flawcast_grow_cracks,
      "int (flawcast_cracks const *, double, flawcast_growth const *, flawcast_control const *, "
      "flawcast_fault *)");
  module.attr("capsules") = capsules;
});

}  // namespace
}  // namespace flawcast::bind
