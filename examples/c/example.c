/* Each call of the C interface, on a few made-up numbers. */
#include <flawcast/flawcast.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static flawcast_fault fault;

static void check(int code) {
  if (code == FLAWCAST_OK) return;
  fprintf(stderr, "flawcast: %s\n", fault.message);
  exit(EXIT_FAILURE);
}

static void thinning(void) {
  const int64_t offsets[] = {0, 2, 3, 5};
  const double age[] = {10, 15, 12, 9, 16}, thickness[] = {5.6, 5.1, 5.2, 5.7, 4.8}, wall = 6.5;
  const flawcast_readings readings = {.components = 3,
                                      .offsets = offsets,
                                      .time = age,
                                      .value = thickness,
                                      .initial = &wall,
                                      .initial_count = 1};
  const flawcast_thinning_model model = {
      .family = FLAWCAST_LOGNORMAL, .location = -2.3, .spread = 0.19, .error_scale = 0.25};
  flawcast_likelihood result;
  check(flawcast_thinning_likelihood(&readings, &model, 0, &result, NULL, &fault));
  printf("loglik %.15g\n", result.value);

  /* The life of the last component, down to a wall of 2.4, if that population is known. */
  const double level = 0.05, future = 30;
  double life, failed;
  const flawcast_life wanted = {&level, &life, 1, &future, &failed, 1};
  const flawcast_population known = {.nodes = &model, .count = 1};
  check(flawcast_thinning_forecast(&readings, 2, &known, 2.4, &wanted, &fault));
  printf("known_life_p05 %.15g\nknown_failed %.15g\n", life, failed);

  /* The same from a fit, with the uncertainty of its parameters. */
  static flawcast_thinning_model nodes[FLAWCAST_MAX_NODES];
  static double weights[FLAWCAST_MAX_NODES];
  flawcast_quadrature posterior = {nodes, weights, FLAWCAST_MAX_NODES, 0};
  const flawcast_sizing_error error = {.scale = 0.05};
  flawcast_thinning_estimate fit;
  check(
      flawcast_thinning_fit(&readings, FLAWCAST_LOGNORMAL, &error, &fit, &posterior, NULL, &fault));
  if (!fit.converged) exit(EXIT_FAILURE);
  const flawcast_population fitted = {nodes, weights, posterior.count};
  check(flawcast_thinning_forecast(&readings, 2, &fitted, 2.4, &wanted, &fault));
  printf("mu %.15g\nfitted_life_p05 %.15g\n", fit.model.location, life);
}

static void pits(void) {
  enum { CHAINS = 2, DRAWS = 1000 };
  const double depths[] = {0.12, 0.18, 0.21, 0.25, 0.31, 0.38}, pod[] = {20, 0.10, 0.05};
  const flawcast_pits list = {.readings = depths,
                              .count = 6,
                              .pod_kind = FLAWCAST_POD_THRESHOLD_LOGISTIC,
                              .pod_parameters = pod,
                              .pod_count = 3,
                              .slope = 1,
                              .error = 0.05,
                              .report_threshold = -INFINITY,
                              .coverage = 1};
  const flawcast_pit_prior prior = {20, 1, 2, 3, 0, 5, 0.5, 0.5, 0};
  const flawcast_sampling sampling = {.chains = CHAINS, .draws = DRAWS, .warmup = 50, .seed = 1};
  const flawcast_control control = {.threads = 2};
  double gamma[CHAINS * DRAWS], beta[CHAINS * DRAWS], lambda[CHAINS * DRAWS], sum = 0;
  check(flawcast_sample_pits(&list, &prior, &sampling, gamma, beta, lambda, &control, &fault));
  for (int i = 0; i < CHAINS * DRAWS; ++i) sum += lambda[i];
  printf("mean_pits %.15g\n", sum / (CHAINS * DRAWS));

  const double level = 0.95;
  double depth;
  const flawcast_deepest deepest = {.levels = &level, .level_count = 1, .inspected = &depth};
  flawcast_pit_assessment found;
  check(flawcast_assess_pits(&list, &prior, FLAWCAST_DEPTH_WEIBULL, 1, &deepest, &found, NULL,
                             &fault));
  printf("deepest_p95 %.15g\nleak %.15g\n", depth, found.leak_inspected.probability);
}

static void chain(void) {
  enum { STATES = 4, YEARS = 10 };
  const double depths[] = {0.2, 0.6, 1.1, 1.8, 2.9, /**/ 0.5, 1.2, 2.1, 3.0, 4.0};
  const double edges[STATES - 1] = {0, 1, 2};
  const flawcast_paths paths = {.depths = depths, .runs = 2, .years = 4};
  int64_t counts[STATES * STATES];
  check(flawcast_count_transitions(&paths, edges, STATES - 1, NULL, 0, counts, NULL, &fault));

  /* A sound weld cracks with probability 0.01 a year. The other rows come from the counts. */
  double matrix[STATES * STATES] = {0.99, 0.01};
  for (int row = STATES; row < STATES * STATES; row += STATES) {
    double total = 0;
    for (int j = 0; j < STATES; ++j) total += (double)counts[row + j];
    for (int j = 0; j < STATES; ++j) matrix[row + j] = (double)counts[row + j] / total;
  }
  const double detection[STATES] = {0, 0.5, 0.9, 0}, start[STATES] = {1};
  const flawcast_chain model = {
      .states = STATES, .matrices = matrix, .detection = detection, .start = start};
  const uint8_t schedule[YEARS + 1] = {[4] = 1, [8] = 1};
  double probabilities[(YEARS + 1) * STATES];
  check(flawcast_propagate(&model, schedule, YEARS, probabilities, &fault));
  printf("failed %.15g\n", probabilities[(YEARS + 1) * STATES - 1]);
}

static void cracks(void) {
  enum { RUNS = 3, YEARS = 60 };
  const double depth[RUNS] = {1, 3, 6}, length = 60, constant = 1.4e-4, stress = 100;
  const flawcast_mechanism corrosion = {
      .constant = {&constant, 1}, .exponent = 3, .membrane = {&stress, 1}};
  const flawcast_cracks initial = {.solution = FLAWCAST_PIPE,
                                   .wall = 25,
                                   .inner_radius = 137,
                                   .depth = {depth, RUNS},
                                   .length = {&length, 1},
                                   .mechanisms = &corrosion,
                                   .mechanism_count = 1};
  double depths[RUNS * (YEARS + 1)], life[RUNS], final_length[RUNS], outside[RUNS];
  const flawcast_growth growth = {RUNS, YEARS, depths, life, final_length, outside, NULL, NULL};
  check(flawcast_grow_cracks(&initial, 1e-6, &growth, NULL, &fault));
  printf("crack_life %.15g\n", life[2]);

  const double pod = 0.8;
  const flawcast_pathwise weld = {.paths = {depths, RUNS, YEARS},
                                  .wall = 25,
                                  .initiation = 0.01,
                                  .pod_kind = FLAWCAST_POD_CONSTANT,
                                  .pod_parameters = &pod,
                                  .pod_count = 1,
                                  .clean_until = -1};
  const uint8_t schedule[YEARS + 1] = {[20] = 1, [40] = 1};
  double probabilities[YEARS + 1][3];
  check(flawcast_propagate_pathwise(&weld, schedule, YEARS, probabilities[0], NULL, NULL, &fault));
  printf("pathwise_failed %.15g\n", probabilities[YEARS][2]);
}

int main(void) {
  if (flawcast_abi_version() != FLAWCAST_ABI_VERSION) return EXIT_FAILURE;
  thinning();
  pits();
  chain();
  cracks();
  return EXIT_SUCCESS;
}
