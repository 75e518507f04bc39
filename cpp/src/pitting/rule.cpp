#include "pitting/rule.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "pitting/failure.hpp"
#include "pitting/gauss.hpp"

namespace flawcast::pitting {
namespace {

constexpr std::size_t kMostNodes = std::size_t{1} << 21, kMostWeights = std::size_t{1} << 26;
constexpr const char* kTooLarge =
    "there are too many distinct readings to integrate; round them and give the resolution";

constexpr double kDeepest = 32;       // in walls; the POD is taken as level beyond
constexpr double kScalesInPanel = 3;  // eight nodes then integrate a normal or logistic to 1e-9
constexpr double kLinkRange = 24;     // a POD link is level beyond this many of its scales

constexpr auto kGauss4 = gauss_legendre<4>();
constexpr auto kGauss8 = gauss_legendre<8>();

/// The straight line inside a POD curve's link, against depth or its log.
struct Link {
  explicit Link(const pod::Curve& curve)
      : logs(curve.kind == pod::Kind::log_logistic || curve.kind == pod::Kind::log_probit) {
    const Span<const double> p = curve.parameters;
    const bool threshold = curve.kind == pod::Kind::threshold_logistic;
    slope = threshold ? p[0] : p[1];
    centre = threshold ? p[2] + std::max(p[1], 0.0) : -p[0] / p[1];
  }

  double score(double depth) const { return slope * ((logs ? std::log(depth) : depth) - centre); }
  double depth(double z) const { return logs ? std::exp(centre + z / slope) : centre + z / slope; }

  bool logs;
  double slope, centre;
};

/// How far a panel from `depth` may go for the POD's link to stay resolved.
double link_limit(const pod::Curve& curve, double depth, double fineness) {
  if (curve.kind == pod::Kind::constant || curve.kind == pod::Kind::table) return kInfinity;
  const Link link(curve);
  const double z = link.score(depth);
  if (z >= kLinkRange) return kInfinity;
  return link.depth(std::max(z, -kLinkRange) + kScalesInPanel * fineness);
}

/// The depth beyond which the POD is level.
double level_from(const pod::Curve& curve) {
  if (curve.kind == pod::Kind::constant) return 0;
  if (curve.kind == pod::Kind::table) return curve.parameters[curve.parameters.size() / 2 - 1];
  return Link(curve).depth(kLinkRange);
}

/// The depths at which a panel must end, in ascending order.
Doubles breaks_of(const Model& model, const Needs& needs) {
  Doubles breaks(needs.breaks.begin(), needs.breaks.end());
  breaks.push_back(model.onset);
  if (model.pod.kind == pod::Kind::table) {
    const Span<const double> p = model.pod.parameters;
    breaks.insert(breaks.end(), p.begin(), p.begin() + p.size() / 2);
  }
  std::sort(breaks.begin(), breaks.end());
  return breaks;
}

/// The depths around which an integrand changes on the scale of the sizing error, ascending.
Doubles sharp_points(const Model& model, const Needs& needs) {
  Doubles points(needs.cuts.begin(), needs.cuts.end());
  points.push_back(model.cut);
  if (needs.readings) {
    for (const double reading : model.readings) {
      points.push_back(std::max(reading - model.half_bin, model.onset));
      if (model.half_bin > 0) points.push_back(std::max(reading + model.half_bin, model.onset));
    }
  }
  std::sort(points.begin(), points.end());
  return points;
}

void add_node(Nodes& nodes, double log_depth, double width) {
  nodes.depth.push_back(std::exp(log_depth));
  nodes.log_depth.push_back(log_depth);
  nodes.width.push_back(width);
}

void add_panel(Nodes& nodes, double from, double to, Span<const Point> points) {
  require(nodes.depth.size() < kMostNodes, kTooLarge);
  const double start = std::log(from), width = std::log1p((to - from) / from);
  for (const Point& point : points) add_node(nodes, start + width * point.at, width * point.weight);
}

Nodes place_nodes(const Model& model, int refinement, double reach, const Needs& needs) {
  const double fineness = std::ldexp(1.0, -refinement);
  const Doubles breaks = breaks_of(model, needs), sharp = sharp_points(model, needs);
  double top = std::clamp(std::max(level_from(model.pod), sharp.back() + reach), 1.0, kDeepest);
  double from = model.onset, first_break = kInfinity;
  if (!needs.breaks.empty()) {  // then nothing shallower than the breaks and the readings counts
    first_break = needs.breaks[0];
    top = std::max(top, *(needs.breaks.end() - 1));
    const double lowest = model.readings.empty() ? top : model.readings[0] - model.half_bin - reach;
    from = std::min(std::max(from, lowest), first_break);
  }
  from = std::max(from, 1e-7 * std::min(model.error, 0.01));

  Nodes nodes;
  add_node(nodes, std::log(from), 1);
  nodes.depth[0] = from / 2;
  auto next_break = breaks.begin(), next_sharp = sharp.begin();
  while (from < top) {
    while (next_break != breaks.end() && *next_break <= from) ++next_break;
    while (next_sharp != sharp.end() && *next_sharp + reach <= from) ++next_sharp;
    // An integral that starts at a break may lie wholly in a steep tail of the density.
    const double growth = from < first_break ? 0.7 : 0.2;
    double limit = from * std::exp(fineness * (from < 1e-3 || from > 8 ? 2 : growth));
    limit = std::min(limit, link_limit(model.pod, from, fineness));
    if (next_sharp != sharp.end()) {
      const double step = kScalesInPanel * fineness * model.error;
      limit = std::min(limit, std::max(from + step, *next_sharp - reach));
    }
    limit = std::max(limit, from * (1 + 1e-13));
    const double to = std::min({limit, top, next_break == breaks.end() ? top : *next_break});
    const bool narrow = std::log(to / from) < 0.2 * std::log(limit / from);
    add_panel(nodes, from, to, narrow ? Span<const Point>(kGauss4) : Span<const Point>(kGauss8));
    from = to;
  }
  add_node(nodes, std::log(top), 1);
  nodes.depth.back() = 2 * top;
  return nodes;
}

/// The model without the readings whose pits cannot be as deep as `depth`, and compressed.
Model reaching(Model model, int refinement, double depth) {
  const double least = depth - reach_of(model, refinement) - model.half_bin;
  if (least > model.onset) {
    Doubles &readings = model.readings, &counts = model.counts;
    const auto dropped =
        std::lower_bound(readings.begin(), readings.end(), least) - readings.begin();
    readings.erase(readings.begin(), readings.begin() + dropped);
    counts.erase(counts.begin(), counts.begin() + dropped);
  }
  return compressed(std::move(model), refinement + 1);  // a tail is steeper than a likelihood
}

}  // namespace

double reach_of(const Model& model, int refinement) {
  require(refinement >= 0 && refinement <= kMostRefinement, "the refinement must be from 0 to 6");
  return model.error * std::min(7 * std::pow(1.4, refinement), 36.0);
}

Rule::Rule(const Model& model, int refinement, const Needs& needs, Job& job) {
  const double reach = reach_of(model, refinement);
  nodes = place_nodes(model, refinement, reach, needs);
  detection_.resize(nodes.depth.size());
  FLAWCAST_DISPATCH(pit_detection)(model, nodes.depth, detection_.data());
  if (!needs.readings) return;
  weights.reserve(std::min(kMostWeights, model.readings.size() * (std::size_t{64} << refinement)));
  for (const double reading : model.readings) {
    if (rows.size() % 1024 == 0) checkpoint(job);
    add_reading(model, reading, reach + model.half_bin);
  }
}

double* Rule::add_row(std::size_t first, std::size_t count) {
  require(weights.size() + count <= kMostWeights, kTooLarge);
  rows.push_back({first, count, weights.size()});
  weights.resize(weights.size() + count);
  return weights.data() + rows.back().offset;
}

void Rule::add_reading(const Model& model, double reading, double reach) {
  const Doubles& depth = nodes.depth;
  const auto low = std::lower_bound(depth.begin(), depth.end(), reading - reach);
  const auto high = std::upper_bound(low, depth.end(), std::max(reading, model.onset) + reach);
  const auto first = static_cast<std::size_t>(low - depth.begin());
  const auto count = static_cast<std::size_t>(high - low);
  double* row = add_row(first, count);
  FLAWCAST_DISPATCH(pit_reading_chances)(model, reading, {depth.data() + first, count}, row);
  double total = 0;
  for (std::size_t i = 0; i < count; ++i) {
    total += row[i] = detection_[first + i] * row[i] * nodes.width[first + i];
  }
  if (!(total > 1e-200)) explains_readings = false;
}

void Rule::add_listed(const Model& model, double cut) {
  double* row = add_row(0, nodes.depth.size());
  std::copy(detection_.begin(), detection_.end(), row);
  FLAWCAST_DISPATCH(pit_listing_chances)(model, std::max(cut, model.cut), nodes.depth, row);
  for (std::size_t i = 0; i < nodes.depth.size(); ++i) row[i] *= nodes.width[i];
}

void Rule::add_unlisted(const Model& model) {
  double* row = add_row(0, nodes.depth.size());
  std::copy(detection_.begin(), detection_.end(), row);
  FLAWCAST_DISPATCH(pit_listing_chances)(model, model.cut, nodes.depth, row);
  for (std::size_t i = 0; i < nodes.depth.size(); ++i) row[i] = (1 - row[i]) * nodes.width[i];
}

Rule make_rule(const Model& model, int refinement, const Needs& needs, const Control& control) {
  std::optional<Rule> rule;
  prepare(control, [&](Job& job) { rule.emplace(model, refinement, needs, job); });
  require(rule->explains_readings, "a reading is out of reach at this refinement");
  return std::move(*rule);
}

SplitRule::SplitRule(const Model& whole, int refinement, Span<const double> depths,
                     bool each_reading, const Control& control)
    : model(each_reading ? whole : reaching(whole, refinement, depths[0])),
      rule(make_rule(model, refinement, {true, {}, depths}, control)) {
  rule.add_unlisted(model);
  const Doubles& nodes = rule.nodes.depth;
  for (const double depth : depths) {
    const auto next = std::upper_bound(nodes.begin(), nodes.end(), depth);
    splits.push_back(static_cast<std::size_t>(next - nodes.begin()));
  }
}

}  // namespace flawcast::pitting
