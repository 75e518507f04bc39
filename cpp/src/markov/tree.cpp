#include "markov/tree.hpp"

#include <algorithm>
#include <utility>

#include "markov/tiles.hpp"

namespace flawcast::markov {

std::vector<Stop> stops_of(const Runs& runs, Span<const std::uint8_t> schedule, bool yearly) {
  std::vector<Stop> stops;
  for (std::size_t year = 0; year < schedule.size(); ++year) {
    const bool last = year + 1 == schedule.size(), inspected = schedule[year] && (yearly || !last);
    if (yearly || last || inspected || static_cast<std::int64_t>(year) == runs.clean_until) {
      stops.push_back({static_cast<std::int32_t>(year), inspected});
    }
  }
  return stops;
}

bool initiates(const Runs& runs) {
  return std::any_of(runs.initiation.begin(), runs.initiation.end(),
                     [](double p) { return p > 0; });
}

Tree::Tree(const Runs& runs) : runs_(runs), initiates_(initiates(runs)) {}

std::size_t Tree::add(const std::vector<Stop>& stops) {
  const std::size_t place = lookups_.size();
  auto first = stops.begin();
  for (std::int32_t birth = 0; birth <= stops.back().year; ++birth) {
    if (first->year < birth) ++first;
    if (!begins(birth)) continue;
    std::uint32_t parent = 0, elder = 0;
    for (auto stop = first; stop != stops.end(); ++stop) {
      elder = child(parent, elder, stop->year - birth);
      lookups_.push_back(elder);
      if (!stop->inspected) continue;
      nodes_[elder].inspected = true;
      parent = std::exchange(elder, 0);
    }
  }
  return place;
}

bool Tree::full() const {
  const std::size_t work = runs_.life.size() * (runs_.miss_correlation > 0 ? 16 : 1);
  return nodes_.size() >= std::clamp<std::size_t>(16 * work, 1 << 13, 1 << 19) ||
         lookups_.size() >= 1 << 21;
}

bool Tree::weigh(Span<const double> samples, std::size_t years, Job& job, double share) {
  const std::size_t levels = flatten(), count = runs_.life.size();
  sums_.assign(samples.size() / count, visits_);
  std::vector<std::uint8_t> inspected(years + 1);
  for (const Visit& visit : visits_) inspected[visit.age] |= visit.inspected;
  Tiles tiles(runs_, std::move(inspected), levels);
  const double part = share / static_cast<double>(tiles.count() * sums_.size());
  for (std::size_t tile = 0; tile < tiles.count(); ++tile) {
    tiles.load(tile);
    for (std::size_t sample = 0; sample < sums_.size(); ++sample) {
      FLAWCAST_DISPATCH(visit_tile)(tiles.weighted(&samples[sample * count]), sums_[sample]);
      if (!job.advance(part)) return false;
    }
  }
  return true;
}

void Tree::renew(const std::vector<Stop>& stops, std::size_t place, std::size_t sample,
                 double initiation, Span<State> states) const {
  std::fill(states.begin(), states.end(), State{});
  double sound = runs_.cracked ? 0 : 1;
  auto first = stops.begin();
  for (std::int32_t birth = 0; birth <= stops.back().year; ++birth) {
    if (first->year < birth) ++first;
    if (begins(birth)) {
      const double born = birth ? sound * initiation : 1;
      if (birth) sound -= born;
      const Span<const Stop> ahead{&*first, static_cast<std::size_t>(stops.end() - first)};
      follow(born, ahead, &lookups_[place], sums_[sample].data(), states);
      place += ahead.size();
    }
    sound = states[birth].sound += sound;
  }
}

/// Adds what becomes of the cracks of one year. Within the clean record, those that are found or
/// fail drop out of the sum.
void Tree::follow(double born, Span<const Stop> stops, const std::uint32_t* lookup,
                  const Visit* sums, Span<State> states) const {
  double missed = 1, lost = 0;  // as of the last inspection
  for (const Stop& stop : stops) {
    const Visit& visit = sums[nodes_[*lookup++].visit];
    const double since = runs_.loss.empty() ? visit.failed : visit.lost;
    const bool recorded = stop.year <= runs_.clean_until;
    State& state = states[stop.year];
    double cracked = std::max(missed - visit.failed, 0.0);
    if (recorded) lost = -since;
    state.failed += born * (lost + since);
    if (stop.inspected) {
      (recorded ? state.found : state.sound) += born * std::max(cracked - visit.missed, 0.0);
      cracked = missed = visit.missed;
      lost += since;
    }
    state.cracked += born * cracked;
  }
}

/// Finds or adds the child of this age, looking from the sibling `elder` on if that is not 0.
std::uint32_t Tree::child(std::uint32_t parent, std::uint32_t elder, std::int32_t age) {
  const auto link = [&]() -> std::uint32_t& {
    return elder ? nodes_[elder].sibling : nodes_[parent].child;
  };
  while (link() && nodes_[link()].age < age) elder = link();
  if (!link() || nodes_[link()].age != age) {
    nodes_.push_back({age, 0, link(), 0, false});
    link() = static_cast<std::uint32_t>(nodes_.size() - 1);
  }
  return link();
}

/// Lists the nodes depth first, and returns the number of levels.
std::size_t Tree::flatten() {
  std::vector<std::uint32_t> ancestors{0};
  std::size_t levels = 0;
  visits_.reserve(nodes_.size());
  for (std::uint32_t next = nodes_[0].child; next || ancestors.size() > 1;) {
    const auto place = static_cast<std::uint32_t>(visits_.size());
    if (next) {
      Node& node = nodes_[next];
      node.visit = place;
      levels = std::max(levels, ancestors.size());
      const auto level = static_cast<std::uint32_t>(ancestors.size() - 1);
      visits_.push_back(
          {node.age, nodes_[ancestors.back()].age, level, 0, node.inspected, 0, 0, 0});
      ancestors.push_back(std::exchange(next, node.child));
    } else {
      visits_[nodes_[ancestors.back()].visit].after = place;
      next = nodes_[ancestors.back()].sibling;
      ancestors.pop_back();
    }
  }
  return levels;
}

}  // namespace flawcast::markov
