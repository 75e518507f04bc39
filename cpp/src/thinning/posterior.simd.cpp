#include "thinning/posterior.hpp"

#include <algorithm>

namespace flawcast::FLAWCAST_LEVEL::thin {

Vec wall_chance(const NormalLikelihood& line, Vec rate, Wall wall, Vec level) {
  const Vec inverse_sd = 1.0 / sqrt(line.wall_variance);
  const Vec gap = level - fma(line.wall_slope, rate - line.slope, line.wall_mean);
  const Vec z = min(max(gap * inverse_sd, Vec(-40.0)), Vec(40.0));
  if (wall == Wall::at) return vexp(-0.5 * (z * z + kLogTwoPi)) * inverse_sd;
  return 0.5 * xsimd::erfc(z * (wall == Wall::below ? -0.7071067811865476 : 0.7071067811865476));
}

Mixture::Mixture(const Readings& readings, const Error& error, const Component& rows,
                 Span<const MixtureTerm> terms)
    : rows_(rows), terms_(terms) {
  const MixtureTerm& main = terms[0];
  Hint hint = main.likelihood->hint();
  if (error.is_gev) {
    gev_.emplace(error);
    if (wall_sd_seen(readings) > 0) {
      hint = nested_.emplace(*gev_, rows, readings.initial_sd).rough().hint();
    } else {
      const GevLikelihood<OneComponent> likelihood{*gev_, {rows, gev_->inverse_scale}};
      hint = likelihood.hint();
      low_ = x_of(lane(likelihood.support().low, 0)),
      high_ = x_of(lane(likelihood.support().high, 0));
    }
  }
  // Nodes of small spread are narrow, but together they are as wide as their peaks scatter.
  double least = main.peak, most = main.peak;
  for (const MixtureTerm& term : terms)
    least = std::min(least, term.peak), most = std::max(most, term.peak);
  seeds_.add(main.peak,
             std::max(std::min(main.width, 2 * main.population.spread), (most - least) / 10));
  const double centre = lane(hint.centre, 0),
               width = lane(hint.width, 0) / (in_logs() ? centre : 1);
  if (width < main.population.spread) seeds_.add(x_of(centre), width);
  seeds_.add(main.population.location, main.population.spread);
}

const NormalLikelihood& Mixture::wall_line() const {
  return nested_ ? nested_->rough() : *terms_[0].likelihood;
}

Vec Mixture::log_likelihood(const MixtureTerm& term, Vec rate, Wall wall, Vec level) const {
  if (nested_) {
    if (wall == Wall::at) return nested_->log_at(rate, -level);
    return nested_->log_between(rate, {wall == Wall::below ? -level : Vec(-kInfinity),
                                       wall == Wall::above ? -level : Vec(kInfinity)});
  }
  const Vec readings =
      gev_ ? GevLikelihood<OneComponent>{*gev_, {rows_, gev_->inverse_scale}}.log(rate)
           : term.likelihood->log(rate);
  return wall == Wall::any ? readings
                           : readings + vlog(wall_chance(*term.likelihood, rate, wall, level));
}

Vec Mixture::log_density(Vec x, Wall wall, Vec level) const {
  const Vec r = rate(x);
  const NormalLikelihood* current = nullptr;
  Vec log_data = 0.0, sum = 0.0;
  for (const MixtureTerm& term : terms_) {
    if (term.likelihood != current) log_data = log_likelihood(term, r, wall, level);
    current = term.likelihood;
    const Vec z = (x - term.population.location) * (1 / term.population.spread);
    const Vec value = Prior(term.population).at(z, r).value + term.log_weight + log_data;
    if (terms_.size() == 1) return value;
    sum += coarse_exp(value);
  }
  return select(sum > Vec(1e-290), log_unchecked(sum), Vec(kLogZero));
}

namespace {

// Writes the Legendre polynomials P_0 to P_(count - 1) at u.
constexpr void legendre(double u, std::size_t count, double* p) {
  p[0] = 1, p[1] = u;
  for (std::size_t j = 2; j < count; ++j) {
    const double inverse = 1 / static_cast<double>(j);
    p[j] = (2 - inverse) * u * p[j - 1] - (1 - inverse) * p[j - 2];
  }
}

}  // namespace

const std::array<double, kPanelPoints> Tabulated::kRuleDifference = []() constexpr {
  std::array<double, kPanelPoints> row{};
  for (std::size_t k = 0; k < kKronrodSize; ++k)
    row[k + 1] = 1 - kGaussWeight[k] / kKronrodWeight[k];
  return row;
}();

bool Tabulated::build(const Mixture& mixture) {
  const bool resolved = adaptive_.integrate([&](Vec x) { return mixture.log_density(x); },
                                            mixture.seeds(), mixture.low(), mixture.high(), 1e-9);
  count_ = 0;
  for (Expansion& expansion : expansions_) expansion.piece = nullptr;
  double before = 0;
  for (const Panel& panel : adaptive_.panels()) {
    const double scale = std::exp(panel.top - adaptive_.log_total());
    if (scale * panel.mass < 1e-30) continue;
    pieces_[count_++] = {&panel, scale, before};
    before += scale * panel.mass;
  }
  // The terms were normalised by other rules, so this checks both.
  return resolved && std::abs(adaptive_.log_total()) < 1e-5;
}

// The integral of (j + 1/2) P_j from -1 is (P_(j+1) - P_(j-1)) / 2, where P_(-1) is -P_0.
const double* Tabulated::series_of(const Piece& piece) {
  Expansion& expansion =
      expansions_[static_cast<std::size_t>(&piece - pieces_) % std::size(expansions_)];
  if (expansion.piece == &piece) return expansion.series;
  static constexpr auto kAtNodes = [] {
    std::array<std::array<double, kPanelPoints>, kKronrodSize> table{};
    for (std::size_t k = 0; k < kKronrodSize; ++k)
      legendre(kKronrodNode[k], kTerms - 1, &table[k][0]);
    return table;
  }();
  double weight[kPanelPoints], moment[kPanelPoints];
  piece.panel->weights(weight);
  for (std::size_t j = 0; j < kPanelPoints; j += kLanes) {
    Vec sum = 0.0;
    for (std::size_t k = 0; k < kKronrodSize; ++k)
      sum = fma(load(&kAtNodes[k][j]), Vec(weight[k + 1]), sum);
    store(moment + j, sum * (0.5 * piece.scale));
  }
  for (std::size_t j = 0; j < kTerms; ++j)
    expansion.series[j] = moment[j > 0 ? j - 1 : 0] - moment[j + 1];
  expansion.piece = &piece;
  return expansion.series;
}

double Tabulated::cdf(double x) {
  const auto ends_after = [](double point, const Piece& piece) {
    return point < piece.panel->high;
  };
  const Piece* piece = std::upper_bound(pieces().begin(), pieces().end(), x, ends_after);
  if (piece == pieces().end()) return 1;
  const double low = piece->panel->low, high = piece->panel->high;
  if (x <= low) return piece->before;
  const double* series = series_of(*piece);
  double p[kTerms], sum = piece->before;
  legendre((2 * x - low - high) / (high - low), kTerms, p);
  for (std::size_t j = 0; j < kTerms; ++j) sum += series[j] * p[j];
  return std::clamp(sum, 0.0, 1.0);
}

double Tabulated::rough_quantile(double q) const {
  const auto starts_after = [](double chance, const Piece& piece) { return chance < piece.before; };
  const Piece* piece = std::upper_bound(pieces().begin() + 1, pieces().end(), q, starts_after) - 1;
  double x[kPanelPoints], weight[kPanelPoints], left = (q - piece->before) / piece->scale;
  piece->panel->points(x), piece->panel->weights(weight);
  std::size_t k = 1;
  for (; k < kKronrodSize && left > weight[k]; ++k) left -= weight[k];
  return x[k] + std::clamp(left / weight[k] - 0.5, -0.5, 0.5) * 0.5 * (x[k + 1] - x[k - 1]);
}

}  // namespace flawcast::FLAWCAST_LEVEL::thin
