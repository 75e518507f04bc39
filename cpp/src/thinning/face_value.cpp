#include "thinning/face_value.hpp"

#include <algorithm>
#include <limits>

#include "thinning/component.hpp"

namespace flawcast::thinning {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

// The readings of one component at one age.
struct Visit {
  double age = kUnknown, value = kUnknown;
};

struct History {
  Visit first, previous, last;
  double worst = kUnknown;
};

History history_of(const Component& rows) {
  History history;
  if (rows.count == 0) return history;
  double worst = -HUGE_VAL;
  for (std::size_t j = 0; j < rows.count;) {
    const std::size_t start = j;
    double total = 0;
    do {
      total += rows.value[j];
      worst = std::max(worst, rows.sign * rows.value[j]);
    } while (++j < rows.count && rows.time[j] == rows.time[start]);
    history.previous = history.last;
    history.last = {rows.time[start],
                    j - start == 1 ? total : total / static_cast<double>(j - start)};
    if (start == 0) history.first = history.last;
  }
  history.worst = rows.sign * worst;
  return history;
}

}  // namespace

void face_values(const Readings& readings, Span<const double> limits, double longest_interval,
                 bool from_first, const FaceValues& out) {
  for (std::size_t i = 0; i < readings.begin.size(); ++i) {
    const Component rows(readings, {}, i);
    const History history = history_of(rows);
    const Visit last = from_first || history.last.age > 0 ? history.last : Visit{};
    const auto wall = [&](const Visit& visit) {
      return readings.is_loss ? rows.initial - visit.value : visit.value;
    };
    const double now = wall(last), margin = now - limits[limits.size() == 1 ? 0 : i];
    const double long_term = from_first
                                 ? (wall(history.first) - now) / (last.age - history.first.age)
                                 : (rows.initial - now) / last.age;
    const double short_term =
        std::isnan(history.previous.age)
            ? long_term
            : (wall(history.previous) - now) / (last.age - history.previous.age);
    const double rate = std::max(long_term, short_term);
    const double remaining = margin <= 0 ? 0 : rate <= 0 ? HUGE_VAL : margin / rate;
    out.last_age[i] = last.age, out.last_value[i] = last.value, out.worst_value[i] = history.worst;
    out.long_term_rate[i] = long_term, out.short_term_rate[i] = short_term;
    out.remaining_life[i] = remaining;
    out.next_inspection[i] = last.age + std::min(remaining / 2, longest_interval);
  }
}

}  // namespace flawcast::thinning
