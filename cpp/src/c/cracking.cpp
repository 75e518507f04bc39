#include "flawcast/cracking.hpp"

#include "c/call.hpp"

using namespace flawcast;
using namespace flawcast::c;

static_assert(same(FLAWCAST_PLATE, cracking::Solution::plate) &&
              same(FLAWCAST_PIPE, cracking::Solution::pipe));

int flawcast_grow_cracks(const flawcast_cracks* cracks, double tolerance,
                         const flawcast_growth* growth, const flawcast_control* control,
                         flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!cracks || !growth) return kNull;
    if (cracks->mechanism_count > 2) return invalid("there must be one mechanism or two");
    const auto values = [&](const flawcast_values& given) {
      return buffers(given.data, {given.count});
    };
    cracking::Mechanism mechanisms[2];
    std::size_t count = 0;
    for (const flawcast_mechanism& given : buffers(cracks->mechanisms, {cracks->mechanism_count})) {
      mechanisms[count++] = {values(given.constant),
                             given.exponent,
                             given.threshold,
                             {values(given.membrane), values(given.bending),
                              values(given.global_bending), values(given.profile_scale)}};
    }
    const cracking::Cracks inputs{
        {static_cast<cracking::Solution>(cracks->solution), cracks->wall, cracks->inner_radius},
        values(cracks->depth),
        values(cracks->length),
        {mechanisms, count},
        {values(cracks->profile_polynomial), values(cracks->profile_positions),
         values(cracks->profile_stresses)},
        {values(cracks->flow_stress), values(cracks->primary_membrane),
         values(cracks->primary_bending)}};
    const std::size_t runs = growth->runs;
    const cracking::Growth out{buffers(growth->depths, {runs, one_more(growth->years)}),
                               buffers(growth->life, {runs}),
                               buffers(growth->length, {runs}),
                               buffers(growth->outside, {runs}),
                               buffers.optional(growth->depth, runs),
                               buffers.optional(growth->broke, runs)};
    if (!buffers.status.ok()) return buffers.status;
    return cracking::grow(inputs, tolerance, out, control_of(control));
  });
}
