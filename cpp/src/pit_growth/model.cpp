#include "pit_growth/model.hpp"

#include <cmath>
#include <limits>
#include <map>

#include "pitting/failure.hpp"

namespace flawcast::pit_growth {
namespace {

using pitting::require;

constexpr double kBandSds = 6.5;
/// Lists lose entries, so no POD makes a known pit's absence less likely than this.
constexpr double kLeastMiss = 1e-4;
constexpr std::size_t kMostOutages = 60;

double normal_below(double z) { return 0.5 * std::erfc(z * -0.7071067811865476); }

double depth_at(const Model& model, std::size_t node) {
  return static_cast<double>(node) * model.step;
}

void lay_grid(Model& model, double step) {
  require(step >= 1e-3 && step <= 0.1, "the step of depth must be from 0.001 to 0.1");
  const double cells = std::ceil(1 / step - 1e-9);
  model.step = 1 / cells;
  model.nodes = static_cast<std::size_t>(cells) + 2;
  model.padded = block_count(model.nodes, 4) * 4;
  for (std::size_t j = 0; j < model.nodes; ++j) {
    const double depth = depth_at(model, j);
    model.log_edges.push_back(std::log(depth + model.step / 2));
    model.log_sizes.push_back(std::log((depth + 0.05) / 0.25));
  }
  for (std::size_t j = 1; j <= model.padded; ++j) {
    model.log_steps.push_back(std::log(model.steps.emplace_back(depth_at(model, j))));
  }
  model.mills_ratio = mills::polynomial();
}

void lay_cycles(Model& model, Span<const Outage> outages) {
  for (std::size_t k = 1; k < outages.size(); ++k) {
    const double span = outages[k].time - outages[k - 1].time;
    require(span > 0 && std::isfinite(span), "the times of outages must rise",
            static_cast<std::int64_t>(k));
    const auto same = [&](double other) { return std::abs(other - span) < 1e-9 * span; };
    const auto found = std::find_if(model.spans.begin(), model.spans.end(), same);
    model.span_of.push_back(static_cast<Index>(found - model.spans.begin()));
    if (found == model.spans.end()) model.spans.push_back(span);
    model.mean_span += span / static_cast<double>(outages.size() - 1);
  }
}

double chance_found(const Model& model, const Outage& outage, std::size_t node, bool known) {
  if (known && model.revisit) return 1;
  return outage.coverage * pod::probability(outage.pod, depth_at(model, node));
}

/// The lowest value that rounds to `reading` or more.
double lowest_unrounded(const Outage& outage, double reading) {
  const double width = outage.resolution;
  return width > 0 ? (std::ceil(reading / width - 1e-6) - 0.5) * width : reading;
}

Listing listing_of(const Model& model, const Outage& outage) {
  const double all = -std::numeric_limits<double>::infinity();
  Listing listing{chance_read_from(model, outage, all, false),
                  chance_read_from(model, outage, all, true),
                  {},
                  {}};
  const double cut = model.revisit ? all : lowest_unrounded(outage, outage.threshold);
  const double sd = outage.error, rounding = outage.resolution * outage.resolution / 12;
  for (std::size_t j = 0; j < model.nodes; ++j) {  // moments of a normal that is cut off below
    const double centre = outage.intercept + outage.slope * depth_at(model, j);
    const double z = std::max((cut - centre) / sd, -30.0);
    const double edge =
        chance_found(model, outage, j, true) * sd * 0.3989422804014327 * std::exp(-z * z / 2);
    listing.mean.push_back(listing.known[j] * centre + edge);
    listing.square.push_back(listing.known[j] * (centre * centre + sd * sd + rounding) +
                             edge * (2 * centre + z * sd));
  }
  return listing;
}

/// Adds a row, scaled to a largest value of one so that long histories do not underflow.
Index add_row(Model& model, const std::vector<double>& values, std::size_t history) {
  const double most = *std::max_element(values.begin(), values.end());
  require(most > 0, "the POD is zero at every depth that could give this reading",
          static_cast<std::int64_t>(history));
  Band band;
  for (Index j = 0; j < model.nodes; ++j) {
    model.rows.push_back(values[j] / most);
    if (values[j] > 0) band.include({j, j + 1});
  }
  model.bands.push_back(band);
  return static_cast<Index>(model.bands.size() - 1);
}

std::vector<double> chance_of_entry(const Model& model, const Outage& outage,
                                    const Listing& listing, double reading, bool known) {
  std::vector<double> values(model.nodes);
  if (std::isinf(reading)) {
    for (std::size_t j = 0; j < model.nodes; ++j) {
      values[j] = model.revisit ? 1 : std::max(1 - listing.known[j], kLeastMiss);
    }
    return values;
  }
  // A reading far outside the grid is taken to be three sds outside it.
  const double sd = outage.error, half = outage.resolution / 2 / sd;
  const double top = outage.intercept + outage.slope * depth_at(model, model.nodes - 1);
  reading = std::clamp(reading, outage.intercept - 3 * sd, top + 3 * sd);
  for (std::size_t j = 0; j < model.nodes; ++j) {
    const double z = std::abs(reading - outage.intercept - outage.slope * depth_at(model, j)) / sd;
    if (z > kBandSds + half) continue;
    const double read =
        half > 1e-4 ? normal_below(half - z) - normal_below(-half - z) : std::exp(-z * z / 2);
    values[j] = read * chance_found(model, outage, j, known);
  }
  return values;
}

void lay_rows(Model& model, const Record& record) {
  add_row(model, std::vector<double>(model.nodes, 1.0), 0);
  std::vector<std::map<double, Index>> seen(2 * model.outages);
  model.entries.assign(record.readings.size(), 0);
  for (std::size_t h = 0; h < model.histories; ++h) {
    bool known = false;
    for (std::size_t k = 0; k < model.outages; ++k) {
      const double reading = record.readings[h * model.outages + k];
      if (std::isnan(reading)) continue;
      require(std::isfinite(reading) || (known && reading < 0),
              "a history must start with a finite reading", static_cast<std::int64_t>(h));
      Index& row = seen[2 * k + (known && model.revisit)][reading];
      if (!row) {
        const Outage& outage = record.outages[k];
        row = add_row(model, chance_of_entry(model, outage, model.listings[k], reading, known), h);
      }
      model.entries[h * model.outages + k] = row;
      if (k == 0) model.first_listed += record.counts[h];
      known = true;
    }
    require(known && record.counts[h] > 0, "a history needs a reading and a positive count",
            static_cast<std::int64_t>(h));
  }
}

}  // namespace

void check(const Outage& outage) {
  require(pod::validate(outage.pod));
  require(outage.error > 0 && outage.slope > 0 && outage.resolution >= 0 &&
              std::isfinite(outage.error + outage.slope + outage.intercept + outage.resolution),
          "the sizing error and its slope must be positive and finite");
  require(outage.coverage > 0 && outage.coverage <= 1 && outage.threshold < 1,
          "the coverage and the reporting threshold must be fractions");
}

std::vector<double> chance_read_from(const Model& model, const Outage& outage, double reading,
                                     bool known) {
  if (!(known && model.revisit)) reading = std::max(reading, outage.threshold);
  const double cut = lowest_unrounded(outage, reading);
  std::vector<double> chances(model.nodes);
  for (std::size_t j = 0; j < model.nodes; ++j) {
    const double centre = outage.intercept + outage.slope * depth_at(model, j);
    chances[j] =
        chance_found(model, outage, j, known) * normal_below((centre - cut) / outage.error);
  }
  return chances;
}

Status build(const Record& record, Model& model) {
  return pitting::guarded([&] {
    model = {};
    model.outages = record.outages.size();
    model.histories = record.counts.size();
    model.revisit = record.revisit;
    require(model.outages >= 1 && model.outages <= kMostOutages, "there must be 1 to 60 outages");
    require(record.readings.size() == model.histories * model.outages,
            "readings must have a row for each history and a column for each outage");
    model.counts.assign(record.counts.begin(), record.counts.end());
    lay_grid(model, record.step);
    lay_cycles(model, record.outages);
    for (const Outage& outage : record.outages) {
      check(outage);
      model.listings.push_back(listing_of(model, outage));
    }
    lay_rows(model, record);
    make_plans(model);
  });
}

}  // namespace flawcast::pit_growth
