#include "pitting/answers.hpp"
#include "pitting/failure.hpp"
#include "pitting/importance.hpp"
#include "pitting/marginal.hpp"
#include "pitting/predictive.hpp"
#include "pitting/tails.hpp"
#include "pod_curve.hpp"

namespace flawcast::bind {
namespace {

using Doubles = Array<double>;

/// An inspection from the attributes of a Python object, with the arrays that it views.
struct Held {
  explicit Held(const py::handle& from)
      : readings(from.attr("values")), counts(from.attr("counts")), pod(from.attr("pod")) {
    const auto number = [&](const char* name) { return from.attr(name).cast<double>(); };
    inspection = {view(readings),     view(counts),         pod.curve,
                  number("error"),    number("resolution"), number("report_threshold"),
                  number("coverage"), number("intercept"),  number("slope")};
  }

  const Doubles readings, counts;
  const PodCurve pod;
  pitting::Inspection inspection;
};

pitting::Prior prior_of(const Doubles& hyper) {
  return {hyper.at(0), hyper.at(1), hyper.at(2), hyper.at(3), hyper.at(4),
          hyper.at(5), hyper.at(6), hyper.at(7), hyper.at(8)};
}

/// The populations in the attributes `family` and `parameters` of a Python object.
struct HeldPopulations {
  explicit HeldPopulations(const py::handle& from) : parameters(from.attr("parameters")) {
    const auto family = static_cast<pitting::Family>(from.attr("family").cast<int>());
    if (parameters.ndim() != 2 ||
        static_cast<std::size_t>(parameters.shape(0)) != pitting::parameter_count(family)) {
      check(invalid("there must be a row for each parameter of the family"));
    }
    all = pitting::Populations::in_rows(family, view(parameters));
    size = parameters.shape(1);
  }

  const Doubles parameters;
  pitting::Populations all;
  py::ssize_t size;
};

/// The quadratures of one or more families.
struct HeldFamilies {
  explicit HeldFamilies(const py::handle& quadratures) {
    for (const py::handle each : quadratures) {
      const HeldPopulations populations(each);
      const Doubles weight(each.attr("weight")), mean_count(each.attr("mean_count"));
      if (weight.size() == 0 || weight.size() != populations.size ||
          mean_count.size() != populations.size) {
        check(invalid("there must be a weight and a mean count for each population"));
      }
      arrays.insert(arrays.end(), {populations.parameters, weight, mean_count});
      families.push_back({populations.all, weight.data(), mean_count.data(),
                          each.attr("count_shape").cast<double>(),
                          each.attr("refinement").cast<int>(), each.attr("share").cast<double>()});
    }
  }

  std::vector<Doubles> arrays;
  std::vector<pitting::Weighted> families;
};

template <class T>
Array<T> array_of(const std::vector<T>& values, std::size_t rows = 0) {
  if (rows == 0) return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
  return Array<T>({rows, values.size() / rows}, values.data());
}

py::tuple tally(const py::handle& from) {
  const Held held(from);
  Doubles values(held.readings.size()), counts(held.readings.size());
  const Span<double> value_span = writable(values), count_span = writable(counts);
  std::size_t distinct = 0;
  run(1, py::none(), [&](const Control&) {
    return pitting::tally(held.inspection, value_span, count_span, distinct);
  });
  const auto size = static_cast<py::ssize_t>(distinct);
  return py::make_tuple(Doubles(size, values.data()), Doubles(size, counts.data()));
}

/// The POD of a pit right through the wall, and of one a hundred walls deep.
py::tuple detection_at_wall(const py::handle& from) {
  const PodCurve held(from.attr("pod"));
  return py::make_tuple(pod::probability(held.curve, 1), pod::probability(held.curve, 100));
}

py::tuple sample(const py::handle& from, const Doubles& hyper, int method, std::size_t warmup,
                 std::uint64_t seed, Doubles gamma, Doubles beta, Doubles lambda, Doubles missed,
                 Doubles depths, int threads, const py::handle& progress) {
  const Held held(from);
  const pitting::Prior prior = prior_of(hyper);
  const pitting::Sampling sampling{static_cast<pitting::Method>(method),
                                   static_cast<std::size_t>(gamma.shape(0)),
                                   static_cast<std::size_t>(gamma.shape(1)), warmup, seed};
  const pitting::Draws draws{writable(gamma), writable(beta), writable(lambda), writable(missed),
                             writable(depths)};
  pitting::Report report;
  run(threads, progress, [&](const Control& control) {
    return pitting::sample(held.inspection, prior, sampling, draws, report, control);
  });
  return py::make_tuple(report.refinement, report.error, report.acceptance);
}

double sample_family(const py::handle& from, const Doubles& hyper, int family, std::size_t warmup,
                     std::uint64_t seed, Doubles draws, int threads, const py::handle& progress) {
  const Held held(from);
  const pitting::Prior prior = prior_of(hyper);
  const pitting::Sampling sampling{pitting::Method::collapsed,
                                   static_cast<std::size_t>(draws.shape(1)),
                                   static_cast<std::size_t>(draws.shape(2)), warmup, seed};
  const Span<double> out = writable(draws);
  double acceptance = 0;
  run(threads, progress, [&](const Control& control) {
    return pitting::sample_family(held.inspection, prior, static_cast<pitting::Family>(family),
                                  sampling, out, acceptance, control);
  });
  return acceptance;
}

py::list integrate(const py::handle& from, const Doubles& hyper, int family, std::uint64_t seed,
                   std::size_t typical_count, int threads, const py::handle& progress) {
  const Held held(from);
  const pitting::Prior prior = prior_of(hyper);
  std::vector<pitting::Quadrature> quadratures;
  run(threads, progress, [&](const Control& control) {
    return pitting::integrate(held.inspection, prior, static_cast<pitting::Family>(family), seed,
                              quadratures, control);
  });
  py::list found;
  for (const pitting::Quadrature& q : quadratures) {
    const std::size_t rows = pitting::parameter_count(q.family);
    Doubles typical({rows + 1, typical_count});
    const Span<double> out = writable(typical);
    pitting::typical_draws(q.view(), out.subspan(0, rows * typical_count),
                           out.subspan(rows * typical_count, typical_count));
    found.append(py::make_tuple(static_cast<int>(q.family), array_of(q.parameters, rows),
                                array_of(q.weight), array_of(q.mean_count), q.count_shape,
                                q.refinement, q.share, array_of(q.neighbours), typical, q.error,
                                q.effective_size));
  }
  return found;
}

Doubles shares_above(const py::handle& from, double depth) {
  const HeldPopulations populations(from);
  Doubles shares(populations.size);
  FLAWCAST_DISPATCH(pit_shares_above)(populations.all, depth, shares.mutable_data());
  return shares;
}

Doubles listed_shares(const py::handle& from, int refinement, const py::handle& given,
                      const Doubles& cuts, int threads) {
  const Held held(from);
  const HeldPopulations populations(given);
  Doubles shares({populations.size, cuts.size()});
  const Span<double> out = writable(shares);
  run(threads, py::none(), [&](const Control& control) {
    return pitting::listed_shares(held.inspection, refinement, populations.all, view(cuts), out,
                                  control);
  });
  return shares;
}

py::tuple beyond(const py::handle& from, int refinement, const py::handle& given, double depth,
                 bool each, int threads) {
  const Held held(from);
  const HeldPopulations populations(given);
  Doubles unlisted(populations.size), log_none(populations.size);
  Doubles chances({populations.size, each ? held.readings.size() : py::ssize_t{0}});
  const pitting::Beyond out{writable(unlisted), writable(log_none), writable(chances)};
  run(threads, py::none(), [&](const Control& control) {
    return pitting::beyond(held.inspection, refinement, populations.all, depth, out, control);
  });
  return py::make_tuple(unlisted, log_none, chances);
}

void true_depths(const py::handle& from, int refinement, const py::handle& given,
                 std::uint64_t seed, Doubles depths, int threads) {
  const Held held(from);
  const HeldPopulations populations(given);
  const Span<double> out = writable(depths);
  run(threads, py::none(), [&](const Control& control) {
    return pitting::true_depths(held.inspection, refinement, populations.all, seed, out, control);
  });
}

py::tuple leak(const py::handle& from, const py::handle& quadratures, bool inspected, double depth,
               int threads) {
  const Held held(from);
  const HeldFamilies posterior(quadratures);
  pitting::Leak found;
  run(threads, py::none(), [&](const Control& control) {
    return pitting::guarded([&] {
      found =
          leak_of(inspected, depth, pitting::Model(held.inspection), posterior.families, control);
    });
  });
  return py::make_tuple(found.probability, found.low, found.high);
}

py::tuple predictive(const py::handle& from, const py::handle& quadratures) {
  const Held held(from);
  const HeldFamilies posterior(quadratures);
  pitting::Predictive found;
  run(1, py::none(), [&](const Control& control) {
    return pitting::predictive(held.inspection, posterior.families, found, control);
  });
  return py::make_tuple(found.deep_tail, found.shallow_end, found.shape);
}

/// Calls `body(distribution)`. `source` is an inspection, its quadratures, a quantity and threads;
/// or a Python function from depths to their two tails, and a tolerance.
template <class Body>
void with_depth(const py::tuple& source, Body body) {
  if (source.size() == 2) {
    const auto tails = [&](Span<const double> depths, double* below, double* above) {
      const auto size = static_cast<py::ssize_t>(depths.size());
      const Doubles both(source[0](Doubles(size, depths.data())));
      pitting::require(both.size() == 2 * size, "there must be two tails for each depth");
      std::copy_n(both.data(), size, below);
      std::copy_n(both.data() + size, size, above);
    };
    return check(pitting::guarded([&] { body({tails, source[1].cast<double>(), {}}); }));
  }
  const Held held(source[0]);
  const HeldFamilies posterior(source[1]);
  const auto quantity = static_cast<pitting::Quantity>(source[2].cast<int>());
  run(source[3].cast<int>(), py::none(), [&](const Control& control) {
    return pitting::guarded([&] {
      const pitting::Model model(held.inspection);
      body(distribution_of(quantity, model, posterior.families, control));
    });
  });
}

Doubles depth_values(const py::tuple& source, const Doubles& depths) {
  const py::ssize_t size = depths.size();
  Doubles values({py::ssize_t{3}, size});
  double* out = values.mutable_data();
  with_depth(source, [&](const pitting::DepthDistribution& distribution) {
    distribution.evaluate(view(depths), out, out + size, out + 2 * size);
  });
  return values;
}

Doubles depth_quantiles(const py::tuple& source, const Doubles& probabilities, bool upper) {
  Doubles depths(probabilities.size());
  double* out = depths.mutable_data();
  with_depth(source, [&](const pitting::DepthDistribution& distribution) {
    distribution.quantiles(view(probabilities), upper, out);
  });
  return depths;
}

py::tuple depth_moments(const py::tuple& source) {
  std::array<double, 2> found{};
  with_depth(source, [&](const pitting::DepthDistribution& each) { found = each.moments(); });
  return py::make_tuple(found[0], found[1]);
}

/// `parts` holds the arguments of Marginal::add. Gives the quantiles, or the cdf, at `points`.
Doubles marginal(const py::handle& parts, const Doubles& points, bool quantiles) {
  pitting::Marginal found;
  for (const py::handle each : parts) {
    const auto part = each.cast<py::tuple>();
    const Doubles values(part[0]), layers(part[1]), weights(part[2]);
    const Array<std::int32_t> neighbours(part[3]);
    check(pitting::guarded(
        [&] { found.add(view(values), view(layers), view(weights), view(neighbours)); }));
  }
  Doubles out(points.size(), points.data());
  for (double& x : writable(out)) x = quantiles ? found.quantile(x) : found.cdf(x);
  return out;
}

const Submodule pitting_module("pitting", [](py::module_& m) {
  m.attr("TOLERANCE") = pitting::kTolerance;
  m.attr("LEAST_EFFECTIVE_SIZE") = pitting::kLeastEffectiveSize;
  m.attr("PLAUSIBLE_SHARE") = pitting::kPlausibleShare;
  m.def("tally", &tally);
  m.def("detection_at_wall", &detection_at_wall);
  m.def("sample", &sample);
  m.def("listed_shares", &listed_shares);
  m.def("beyond", &beyond);
  m.def("true_depths", &true_depths);
  m.def("sample_family", &sample_family);
  m.def("integrate", &integrate);
  m.def("shares_above", &shares_above);
  m.def("predictive", &predictive);
  m.def("leak", &leak);
  m.def("depth_values", &depth_values);
  m.def("depth_quantiles", &depth_quantiles);
  m.def("depth_moments", &depth_moments);
  m.def("marginal", &marginal);
});

}  // namespace
}  // namespace flawcast::bind
