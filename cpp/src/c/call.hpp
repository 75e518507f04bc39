// What the C interface shares: pointers and counts become spans, and every outcome a status code.
#pragma once

#include <initializer_list>
#include <new>

#include "flawcast/core.hpp"
#include "flawcast/flawcast.h"
#include "flawcast/pod.hpp"

namespace flawcast::c {

template <class Enum>
constexpr bool same(int c_value, Enum value) {
  return c_value == static_cast<int>(value);
}

static_assert(same(FLAWCAST_INVALID_ARGUMENT, Code::invalid_argument) &&
              same(FLAWCAST_NUMERICAL, Code::numerical) &&
              same(FLAWCAST_CANCELLED, Code::cancelled) &&
              same(FLAWCAST_OUT_OF_MEMORY, Code::out_of_memory));
static_assert(same(FLAWCAST_POD_CONSTANT, pod::Kind::constant) &&
              same(FLAWCAST_POD_THRESHOLD_LOGISTIC, pod::Kind::threshold_logistic) &&
              same(FLAWCAST_POD_LOGISTIC, pod::Kind::logistic) &&
              same(FLAWCAST_POD_PROBIT, pod::Kind::probit) &&
              same(FLAWCAST_POD_LOG_LOGISTIC, pod::Kind::log_logistic) &&
              same(FLAWCAST_POD_LOG_PROBIT, pod::Kind::log_probit) &&
              same(FLAWCAST_POD_TABLE, pod::Kind::table));

inline constexpr Status kNull = invalid("a pointer that is needed is NULL");

/// One more than a count. The largest count stays as it is, for Buffers to refuse.
constexpr std::size_t one_more(std::size_t count) { return count == SIZE_MAX ? count : count + 1; }

/// Makes spans of the caller's buffers, and remembers one that cannot exist.
struct Buffers {
  template <class T>
  Span<T> operator()(T* data, std::initializer_list<std::size_t> shape) {
    std::size_t size = 1;
    for (const std::size_t extent : shape) {
      if (size != 0 && extent > PTRDIFF_MAX / sizeof(T) / size) {
        return refuse<T>(invalid("a count is negative, or larger than any buffer"));
      }
      size *= extent;
    }
    return size != 0 && !data ? refuse<T>(kNull) : Span<T>(data, size);
  }

  /// The same for a buffer that may be left out.
  template <class T>
  Span<T> optional(T* data, std::size_t count) {
    return (*this)(data, {data ? count : 0});
  }

  template <class T>
  Span<T> refuse(const Status& why) {
    if (status.ok()) status = why;
    return {};
  }

  Status status;
};

inline Control control_of(const flawcast_control* control) {
  if (!control) return {};
  if (!control->poll) return {control->threads};
  const auto poll = [](void* context, double fraction) {
    const auto& given = *static_cast<const flawcast_control*>(context);
    return given.poll(given.context, fraction) != 0;
  };
  return {control->threads, poll, const_cast<flawcast_control*>(control)};
}

/// Runs `Status kernel(Buffers&)`, and lets no exception out.
template <class Kernel>
int call(flawcast_fault* fault, Kernel kernel) noexcept {
  const auto report = [&](int code, const char* message, std::int64_t index) {
    if (fault) *fault = {message, index};
    return code;
  };
  try {
    Buffers buffers;
    const Status status = kernel(buffers);
    return report(static_cast<int>(status.code), status.message, status.index);
  } catch (const std::bad_alloc&) {
    return report(FLAWCAST_OUT_OF_MEMORY, "out of memory", -1);
  } catch (...) {
    return report(FLAWCAST_INTERNAL, "an unexpected failure inside flawcast", -1);
  }
}

}  // namespace flawcast::c
