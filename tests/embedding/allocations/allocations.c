/* Counts the allocations in calls to the installed library, by replacing glibc's allocator.
 * The very first call is counted too. */
#include <flawcast/flawcast.h>
#include <stdio.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void*, size_t);
void* __libc_memalign(size_t, size_t);

static volatile int allocations;

void* malloc(size_t size) { return ++allocations, __libc_malloc(size); }
void* calloc(size_t count, size_t size) { return ++allocations, __libc_calloc(count, size); }
void* realloc(void* old, size_t size) { return ++allocations, __libc_realloc(old, size); }
void* aligned_alloc(size_t to, size_t size) { return ++allocations, __libc_memalign(to, size); }

/* Every family, error distribution and kind of initial wall. Returns the number of failed calls. */
static int thinning(int forecast) {
  enum { COUNT = 20 };
  int64_t offsets[COUNT + 1] = {0};
  double age[COUNT], thickness[COUNT], each[COUNT], wall = 6.5;
  for (int i = 0; i < COUNT; ++i) {
    offsets[i + 1] = i + 1;
    age[i] = 0.5 + i;
    thickness[i] = wall - 0.1 * age[i] + 0.2 * (i % 5 - 2);
  }
  int failures = 0;
  for (int i = 0; i < 16; ++i) {
    const int family = i % 4, gev = i / 4 % 2, normal_wall = i / 8;
    const flawcast_readings readings = {COUNT, offsets,           age,  thickness, 0, &wall,
                                        1,     0.1 * normal_wall, NULL, 0};
    const flawcast_thinning_model model = {family,
                                           family == FLAWCAST_NORMAL ? 0.1 : -2.3,
                                           family == FLAWCAST_NORMAL ? 0.02 : 0.5,
                                           gev,
                                           0,
                                           0.25,
                                           0.1 * gev};
    flawcast_likelihood result;
    const double levels[] = {0.05, 0.5}, ages[] = {20, 40};
    const flawcast_population known = {&model, NULL, 1};
    const flawcast_life life = {levels, each, 2, ages, each + 2, 2};
    failures += forecast ? flawcast_thinning_forecast(&readings, 12, &known, 2.4, &life, NULL)
                         : flawcast_thinning_likelihood(&readings, &model, gev ? 2 : 3, &result,
                                                        each, NULL);
  }
  return failures;
}

static int likelihoods(void) { return thinning(0); }
static int forecasts(void) { return thinning(1); }

static int growth(void) {
  const double depth = 3, length = 60, constant = 1.4e-4, stress = 100;
  const flawcast_mechanism corrosion = {
      .constant = {&constant, 1}, .exponent = 3, .membrane = {&stress, 1}};
  flawcast_cracks cracks = {.wall = 25,
                            .inner_radius = 137,
                            .depth = {&depth, 1},
                            .length = {&length, 1},
                            .mechanisms = &corrosion,
                            .mechanism_count = 1};
  double depths[61], life, final_length, outside;
  const flawcast_growth out = {1, 60, depths, &life, &final_length, &outside, NULL, NULL};
  int failures = 0;
  for (cracks.solution = FLAWCAST_PLATE; cracks.solution <= FLAWCAST_PIPE; ++cracks.solution) {
    failures += flawcast_grow_cracks(&cracks, 1e-6, &out, NULL, NULL);
  }
  return failures;
}

static int propagations(void) {
  static double matrix[256 * 256], detection[256], start[256] = {1}, out[61 * 256];
  const uint8_t schedule[61] = {[5] = 1};
  int failures = 0;
  for (size_t states = 2; states <= 256; ++states) {
    for (size_t i = 0; i < states * states; ++i) matrix[i] = i % states == states - 1;
    const flawcast_chain chain = {states, matrix, detection, start, NULL, 0};
    failures += flawcast_propagate(&chain, schedule, 60, out, NULL);
  }
  return failures;
}

/* The sampler does allocate, which shows that the counting works. */
static int sampler(void) {
  const double depth = 0.2, pod = 0.9;
  const flawcast_pits pits = {&depth, 1, FLAWCAST_POD_CONSTANT, &pod, 1, 0, 1, 0.05, 0, 0, 1};
  const flawcast_pit_prior prior = {20, 1, 2, 3, 0, 5, 0.5, 0.5, 0};
  const flawcast_sampling sampling = {1, 1, 0, 0};
  double gamma, beta, lambda;
  return flawcast_sample_pits(&pits, &prior, &sampling, &gamma, &beta, &lambda, NULL, NULL);
}

static int count(const char* name, int (*calls)(void)) {
  const int before = allocations, failures = calls(), made = allocations - before;
  printf("%s %d\n", name, made);
  return failures;
}

int main(void) {
  return count("likelihood", likelihoods) || count("forecast", forecasts) ||
         count("propagate", propagations) || count("growth", growth) || count("sampler", sampler);
}
