// Inside the pit kernels a failure unwinds to the public call, which returns it as a status.
#pragma once

#include <new>

#include "base/threads.hpp"

namespace flawcast::pitting {

struct Failure {
  Status status;
};

inline constexpr Failure kUnboundedCount{
    {Code::numerical, "the count of pits has no bound; give the prior a lambda_rate above 0"}};

inline void require(bool holds, const char* message, std::int64_t index = -1) {
  if (!holds) throw Failure{invalid(message, index)};
}

inline void require(const Status& status) {
  if (!status.ok()) throw Failure{status};
}

/// Reports `part` of a task as done, and stops the task if the call was cancelled.
inline void checkpoint(Job& job, double part = 0) {
  if (!job.advance(part)) throw Failure{{Code::cancelled, "cancelled"}};
}

template <class Body>
Status guarded(Body body) {
  try {
    body();
  } catch (const Failure& failure) {
    return failure.status;
  } catch (const std::bad_alloc&) {
    return {Code::out_of_memory, "out of memory"};
  }
  return {};
}

/// Runs `body(task, job)` for each task on the control's threads.
template <class Body>
void run_tasks(std::size_t tasks, const Control& control, Body body) {
  require(parallel_for(tasks, control, [&](std::size_t task, Job& job) {
    return guarded([&] { body(task, job); });
  }));
}

/// A control that can cancel through `outer`, which must outlive it, but reports no progress.
inline Control without_progress(const Control& outer) {
  const auto poll = [](void* context, double) {
    const Control& control = *static_cast<const Control*>(context);
    return !control.poll || control.poll(control.context, 0);
  };
  return {outer.threads, poll, const_cast<Control*>(&outer)};
}

/// Runs `body(job)` on this thread. It can be cancelled, but counts as no progress.
template <class Body>
void prepare(const Control& control, Body body) {
  run_tasks(1, without_progress(control), [&](std::size_t, Job& job) { body(job); });
}

}  // namespace flawcast::pitting
