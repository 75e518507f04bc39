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

int flawcast_propagate_pathwise(const flawcast_pathwise* model, const uint8_t* schedule,
                                size_t years, double* probabilities, double* broken,
                                const flawcast_control* control, flawcast_fault* fault) {
  return call(fault, [&](Buffers& buffers) {
    if (!model) return kNull;
    const std::size_t runs = model->paths.runs, columns = one_more(model->paths.years);
    const markov::Pathwise weld{{buffers(model->paths.depths, {runs, columns}), columns},
                                model->wall,
                                model->initiation,
                                {static_cast<pod::Kind>(model->pod_kind),
                                 buffers(model->pod_parameters, {model->pod_count})},
                                model->miss_correlation,
                                model->cracked != 0,
                                model->clean_until,
                                buffers.optional(model->weights, runs),
                                buffers.optional(model->broke, runs)};
    const auto flags = buffers(schedule, {one_more(years)});
    const auto out = buffers(probabilities, {one_more(years), 3});
    const auto breaks = buffers.optional(broken, one_more(years));
    if (!buffers.status.ok()) return buffers.status;
    return markov::propagate(weld, flags, out, breaks, control_of(control));
  });
}
