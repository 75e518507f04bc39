#include "flawcast/markov.hpp"

#include "c/call.hpp"

using namespace flawcast;
using namespace flawcast::c;

int flawcast_count_transitions(const flawcast_paths* paths, const double* edges, size_t edge_count,
                               const int64_t* breaks, size_t break_count, int64_t* counts,
                               const flawcast_control* control, flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!paths) return kNull;
    const std::size_t columns = one_more(paths->years), states = one_more(edge_count);
    const markov::Paths runs{buffers(paths->depths, {paths->runs, columns}), columns};
    const auto bounds = buffers(edges, {edge_count});
    const auto later = buffers(breaks, {break_count});
    const auto out = buffers(counts, {one_more(break_count), states, states});
    if (!buffers.status.ok()) return buffers.status;
    return markov::count_transitions(runs, bounds, later, out, control_of(control));
  });
}

int flawcast_propagate(const flawcast_chain* chain, const uint8_t* schedule, size_t years,
                       double* probabilities, flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!chain) return kNull;
    const std::size_t states = chain->states;
    const markov::Chain model{
        buffers(chain->matrices, {one_more(chain->break_count), states, states}),
        buffers(chain->breaks, {chain->break_count}), buffers(chain->detection, {states}),
        buffers(chain->start, {states})};
    const auto flags = buffers(schedule, {one_more(years)});
    const auto out = buffers(probabilities, {one_more(years), states});
    if (!buffers.status.ok()) return buffers.status;
    return markov::propagate(model, flags, out);
  });
}
