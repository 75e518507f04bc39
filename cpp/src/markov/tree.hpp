// Failure under inspection, straight from the runs.
//
// What becomes of a crack depends only on the ages at which it is inspected. Those sequences of
// ages repeat between years of initiation and between schedules, so they are gathered in a tree,
// and the runs are weighed once for each node. A renewal sum then strings a weld's cracks together.
#pragma once

#include <vector>

#include "base/threads.hpp"
#include "markov/kernels.hpp"
#include "markov/pathwise.hpp"

namespace flawcast::markov {

/// A year in which the weld's state is needed.
struct Stop {
  std::int32_t year;
  bool inspected;
};

/// A schedule's inspections, the end of the clean record and the horizon, or else all its years.
std::vector<Stop> stops_of(const Runs& runs, Span<const std::uint8_t> schedule, bool yearly);

/// The probabilities of a weld's states in a year, each jointly with the clean record so far.
struct State {
  double sound, cracked, failed;
  double found;  ///< Within the clean record, the probability that a find ends it in this year.
};

class Tree {
 public:
  explicit Tree(const Runs& runs);

  /// Adds what the cracks of one schedule go through, and returns the schedule's place.
  std::size_t add(const std::vector<Stop>& stops);

  /// A larger tree shares more, but for few runs it pays better to stay in the cache.
  bool full() const;

  /// Sums over the runs for every node, once for each row of `samples`, which weight the runs.
  /// `share` is this tree's part of the task. It returns false if the job is cancelled.
  bool weigh(Span<const double> samples, std::size_t years, Job& job, double share);

  /// Fills the states at the stops of the schedule at this place, out of one for each year.
  void renew(const std::vector<Stop>& stops, std::size_t place, std::size_t sample,
             double initiation, Span<State> states) const;

 private:
  struct Node {
    std::int32_t age;
    std::uint32_t child, sibling;  ///< The first child and the next sibling, by age, or 0.
    std::uint32_t visit;
    bool inspected;
  };

  bool begins(std::int32_t year) const { return year ? initiates_ : runs_.cracked; }
  std::uint32_t child(std::uint32_t parent, std::uint32_t elder, std::int32_t age);
  std::size_t flatten();
  void follow(double born, Span<const Stop> stops, const std::uint32_t* lookup, const Visit* sums,
              Span<State> states) const;

  const Runs& runs_;
  const bool initiates_;
  std::vector<Node> nodes_{{-1, 0, 0, 0, false}};
  std::vector<std::uint32_t> lookups_;
  std::vector<Visit> visits_;
  std::vector<std::vector<Visit>> sums_;  ///< The visits, filled in for each sample.
};

/// Whether a sound weld can crack.
bool initiates(const Runs& runs);

}  // namespace flawcast::markov
