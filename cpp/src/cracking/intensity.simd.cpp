#include "cracking/kernels.hpp"
#include "cracking/newman_raju.hpp"
#include "cracking/pipe.hpp"

namespace flawcast::FLAWCAST_LEVEL {

void crack_intensity(const cracking::PipeTerms* terms, double wall, cracking::Values depth,
                     cracking::Values length, const cracking::Stress& stress, Span<double> deepest,
                     Span<double> surface) {
  for (std::size_t i = 0; i < deepest.size(); i += kLanes) {
    const std::size_t left = deepest.size() - i;
    const auto take = [&](cracking::Values values) {
      return values.size() > 1 ? load(&values[i], left, values[i])
                               : Vec(cracking::value(values, 0));
    };
    const Vec a = take(depth), c = 0.5 * take(length), bending = take(stress.bending);
    const Vec membrane = take(stress.membrane), global = take(stress.global_bending);
    if (terms) {
      pipe::Shape shape;
      shape.find(*terms, a, c);
      const pipe::Front front = pipe::front(*terms, shape, a, c);
      const Vec scale = take(stress.profile_scale);
      store(&deepest[i], pipe::intensity(front.deepest, membrane, bending, global, scale), left);
      store(&surface[i], pipe::intensity(front.surface, membrane, bending, global, scale), left);
      continue;
    }
    Shape shape;
    shape.begin(a, c);
    shape.proceed();
    shape.finish(a);
    const Front front = newman_raju(shape, a / wall, a > c);
    store(&deepest[i], front.deepest.intensity(membrane + global, bending), left);
    store(&surface[i], front.surface.intensity(membrane + global, bending), left);
  }
}

}  // namespace flawcast::FLAWCAST_LEVEL
