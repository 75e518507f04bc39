/* The C interface to flawcast.
 *
 * The caller owns every buffer, and no call keeps a pointer or any state, so any number of threads
 * may call at once. No exception leaves a call. Tables are stored by rows. A pointer may be NULL
 * where its count is zero or where it is called optional.
 *
 * A kernel returns a status code. Unless that is FLAWCAST_OK its output is not to be used, and the
 * optional `fault` says why. */
#ifndef FLAWCAST_FLAWCAST_H
#define FLAWCAST_FLAWCAST_H

#include <stddef.h>
#include <stdint.h>

#include "flawcast/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Within one version no structure, signature or constant changes, though more may be added. */
#define FLAWCAST_ABI_VERSION 1

/* The FLAWCAST_ABI_VERSION of the library that is loaded. */
FLAWCAST_API int flawcast_abi_version(void);

enum {
  FLAWCAST_OK = 0,
  FLAWCAST_INVALID_ARGUMENT = 1,
  FLAWCAST_NUMERICAL = 2, /* The stated accuracy could not be reached. */
  FLAWCAST_CANCELLED = 3,
  FLAWCAST_OUT_OF_MEMORY = 4,
  FLAWCAST_INTERNAL = 5 /* Any other failure. */
};

typedef struct flawcast_fault {
  const char* message; /* Static text, never to be freed. Empty after success. */
  int64_t index;       /* The element at fault, or -1. */
} flawcast_fault;

/* How a long call runs. Results do not depend on it. NULL means one thread and no polling. */
typedef struct flawcast_control {
  int threads;
  /* Optional. Called on the calling thread about ten times a second with the fraction done.
   * Returning zero stops the call with FLAWCAST_CANCELLED. */
  int (*poll)(void* context, double fraction);
  void* context;
} flawcast_control;

/* ---- Wall thinning ---- */

typedef struct flawcast_readings {
  size_t components;
  const int64_t* offsets; /* components + 1. Component i has rows offsets[i] to offsets[i+1] - 1. */
  const double* time;     /* The component's age at each row. */
  const double* value;    /* The measured thickness, or loss, at each row. */
  int is_loss;
  const double* initial; /* The mean initial wall. */
  size_t initial_count;  /* 1 or `components`; 0 for loss. */
  double initial_sd;
  const double* predicted; /* A rate is this times the family's variable. */
  size_t predicted_count;  /* 0, 1 or `components`. */
} flawcast_readings;

enum {
  FLAWCAST_LOGNORMAL = 0, /* location: mean of log rate; spread: sd of log rate */
  FLAWCAST_GAMMA = 1,     /* location: log of the mean; spread: 1 / sqrt(shape) */
  FLAWCAST_WEIBULL = 2,   /* location: log of the scale; spread: 1 / shape */
  FLAWCAST_NORMAL = 3     /* location: mean; spread: sd */
};

/* The distribution of the rates, and that of measured minus true thickness. */
typedef struct flawcast_thinning_model {
  int family;
  double location, spread;
  int error_is_gev;
  double error_location, error_scale; /* For normal error, the bias and the sd. */
  double error_shape;                 /* GEV only. Above zero, the upper tail is heavy. */
} flawcast_thinning_model;

/* Derivatives are in location, log(spread) and log(error_scale). Those not asked for are zero. */
typedef struct flawcast_likelihood {
  double value;
  double gradient[3];
  double hessian[3][3];
} flawcast_likelihood;

/* The log density of the readings, with each component's rate integrated out. `derivatives` is how
 * many parameters to differentiate in: 0, 2 or, with normal error, 3. The optional `each` takes
 * each component's term. It runs on the calling thread, and does not allocate. */
FLAWCAST_API int flawcast_thinning_likelihood(const flawcast_readings* readings,
                                              const flawcast_thinning_model* model, int derivatives,
                                              flawcast_likelihood* result, double* each,
                                              flawcast_fault* fault);

/* The distribution of measured minus true thickness. */
typedef struct flawcast_sizing_error {
  int is_gev;
  double location, scale; /* For normal error, the bias and the sd. An sd of 0 is estimated. */
  double shape;           /* GEV only. Above zero, the upper tail is heavy. */
} flawcast_sizing_error;

typedef struct flawcast_thinning_estimate {
  flawcast_thinning_model model;
  double loglik;
  /* The inverse of the observed information in location, log(spread) and log(error_scale). What is
   * not estimated has zeros, and the diagonal is infinite if the information has no inverse. */
  double covariance[3][3];
  int converged; /* Check it: the estimate is otherwise only where the search ended. */
  int no_spread; /* The error explains all the scatter. A tiny spread then stands for zero. */
} flawcast_thinning_estimate;

enum { FLAWCAST_MAX_NODES = 3600 };

/* Takes the posterior of the parameters, as weighted nodes. */
typedef struct flawcast_quadrature {
  flawcast_thinning_model* nodes;
  double* weights;
  size_t capacity; /* Of each buffer. FLAWCAST_MAX_NODES is always enough. */
  size_t count;    /* How many the fit has filled. */
} flawcast_quadrature;

/* Fits a family of rates by maximum marginal likelihood. It needs three components that have a
 * reading after age 0. Forecasts from the optional `quadrature` allow for the uncertainty of the
 * parameters, and those from `estimate->model` do not. */
FLAWCAST_API int flawcast_thinning_fit(const flawcast_readings* readings, int family,
                                       const flawcast_sizing_error* error,
                                       flawcast_thinning_estimate* estimate,
                                       flawcast_quadrature* quadrature,
                                       const flawcast_control* control, flawcast_fault* fault);

/* A known population, which is one node, or the nodes of a quadrature. */
typedef struct flawcast_population {
  const flawcast_thinning_model* nodes;
  const double* weights; /* They sum to one. Optional for one node. */
  size_t count;
} flawcast_population;

/* What is wanted of a component's life, the age at which it reaches its limit. */
typedef struct flawcast_life {
  const double* levels; /* Probabilities, such as 0.05. */
  double* lives;        /* Takes the life's quantile at each level. */
  size_t level_count;
  const double* ages;
  double* probabilities; /* Takes the probability of having reached the limit by each age. */
  size_t age_count;
} flawcast_life;

/* Forecasts one component from its own rows, which may be none. `limit` is a wall or, for loss with
 * no initial wall, a loss. It runs on the calling thread, and with one node it does not allocate.
 */
FLAWCAST_API int flawcast_thinning_forecast(const flawcast_readings* readings, size_t component,
                                            const flawcast_population* population, double limit,
                                            const flawcast_life* life, flawcast_fault* fault);

/* ---- Pits ---- */

/* Curves of the probability of detection, and their parameters in order. */
enum {
  FLAWCAST_POD_CONSTANT = 0,           /* probability */
  FLAWCAST_POD_THRESHOLD_LOGISTIC = 1, /* quality, location, threshold */
  FLAWCAST_POD_LOGISTIC = 2,           /* intercept, slope */
  FLAWCAST_POD_PROBIT = 3,             /* intercept, slope */
  FLAWCAST_POD_LOG_LOGISTIC = 4,       /* intercept, slope on the natural log of size */
  FLAWCAST_POD_LOG_PROBIT = 5,         /* intercept, slope on the natural log of size */
  FLAWCAST_POD_TABLE = 6               /* n rising sizes, then their n probabilities */
};

/* One inspection's list of pits. Depths are fractions of the wall. */
typedef struct flawcast_pits {
  const double* readings;
  size_t count;
  int pod_kind;
  const double* pod_parameters;
  size_t pod_count;
  double intercept,
      slope;         /* A reading is intercept + slope x depth + error: 0 and 1 if unbiased. */
  double error;      /* The sd of that normal error. */
  double resolution; /* Readings are rounded to multiples of this, or 0. */
  double report_threshold; /* Readings below this are not listed, or -INFINITY. */
  double coverage;         /* The share of the unit that was inspected: 1 for all. */
} flawcast_pits;

/* The fields of flawcast.pitting.Prior. */
typedef struct flawcast_pit_prior {
  double gamma_shape, gamma_rate;
  double beta_r, beta_t, beta_low, beta_high, beta_floor;
  double lambda_shape, lambda_rate;
} flawcast_pit_prior;

typedef struct flawcast_sampling {
  size_t chains, draws, warmup; /* Draws and warm-up are for each chain. Python warms up for 50. */
  uint64_t seed;
} flawcast_sampling;

/* Draws from the posterior of a Poisson(lambda) number of pits, each deeper than x with probability
 * exp(-gamma x^beta), by the collapsed sampler. The three buffers are (chains, draws). It returns
 * FLAWCAST_NUMERICAL if the log posterior could not be integrated to 1e-4. */
FLAWCAST_API int flawcast_sample_pits(const flawcast_pits* pits, const flawcast_pit_prior* prior,
                                      const flawcast_sampling* sampling, double* gammas,
                                      double* betas, double* lambdas,
                                      const flawcast_control* control, flawcast_fault* fault);

/* Families of true depth. All but the Weibull take only lambda's part of the prior. */
enum {
  FLAWCAST_DEPTH_WEIBULL = 0,
  FLAWCAST_DEPTH_LOGNORMAL = 1,
  FLAWCAST_DEPTH_TWO_WEIBULL = 2, /* A mixture with a minority of deeper pits. */
  FLAWCAST_DEPTH_AVERAGE = 3      /* Of the three, each weighted by its evidence. */
};

/* Takes quantiles of the deepest pit, which are 0 where there may be none, and above 1 through the
 * wall. A like unit is a fresh one from the same population. */
typedef struct flawcast_deepest {
  const double* levels; /* Probabilities, such as 0.95. */
  size_t level_count;
  double* inspected; /* Optional. In the unit that was inspected, given its readings. */
  double* like;      /* Optional. In a like unit. */
} flawcast_deepest;

/* The probability that some pit is through the wall, and its range over the families that have at
 * least 1 % of the weight. Judge a limit by `high`. */
typedef struct flawcast_leak {
  double probability, low, high;
} flawcast_leak;

typedef struct flawcast_pit_assessment {
  flawcast_leak leak_inspected, leak_like;
  double weights[3]; /* Of each family in the answers. */
} flawcast_pit_assessment;

/* The deepest pit and the leak probability, by quadrature over the posterior. Without the optional
 * `prior` it uses Python's default. The Weibull's answers do not depend on `seed`. It returns
 * FLAWCAST_NUMERICAL where Python would warn of the quadrature's accuracy. */
FLAWCAST_API int flawcast_assess_pits(const flawcast_pits* pits, const flawcast_pit_prior* prior,
                                      int family, uint64_t seed, const flawcast_deepest* deepest,
                                      flawcast_pit_assessment* assessment,
                                      const flawcast_control* control, flawcast_fault* fault);

/* ---- Cracks ----
 *
 * State 0 is sound, state k holds the depths from edge k - 1 up to but not including edge k, and
 * the last state is failure. `breaks` are the rising years after which a new period begins, so
 * there is one period more than there are breaks. */

typedef struct flawcast_paths {
  const double* depths; /* (runs, years + 1), from year 0. No crack may shrink. */
  size_t runs, years;
} flawcast_paths;

/* Counts the yearly transitions. `counts` is (periods, states, states), with one state more than
 * there are edges. Its first row counts the states in which the runs start. */
FLAWCAST_API int flawcast_count_transitions(const flawcast_paths* paths, const double* edges,
                                            size_t edge_count, const int64_t* breaks,
                                            size_t break_count, int64_t* counts,
                                            const flawcast_control* control, flawcast_fault* fault);

typedef struct flawcast_chain {
  size_t states;           /* From 2 to 256. */
  const double* matrices;  /* (periods, states, states). Each row sums to one. */
  const double* detection; /* The probability of detection by state. The ends are not used. */
  const double* start;     /* The probability of each state in year 0. */
  const int64_t* breaks;
  size_t break_count;
} flawcast_chain;

/* Fills `probabilities`, (years + 1, states), whose last column is then the probability of failure
 * by each year. `schedule` has a byte for each year from 0 to `years`, not zero where that year's
 * growth is followed by an inspection, which returns what it finds to sound. It does not allocate.
 */
FLAWCAST_API int flawcast_propagate(const flawcast_chain* chain, const uint8_t* schedule,
                                    size_t years, double* probabilities, flawcast_fault* fault);

/* A weld whose cracks each follow one of a set of runs, so that a fast crack stays fast. */
typedef struct flawcast_pathwise {
  flawcast_paths paths;
  double wall;       /* The depth at which a crack is a failure. */
  double initiation; /* The probability that a sound weld cracks in a year. */
  int pod_kind;      /* Against depth. It is not used by a schedule without inspections. */
  const double* pod_parameters;
  size_t pod_count;
  double miss_correlation; /* How alike one crack's misses are, from 0 to 0.999. */
  int cracked;             /* Whether the weld starts with a new crack, or sound. */
  /* Nothing was found and nothing failed up to this year, its inspection included, or -1. */
  int64_t clean_until;
  const double* weights; /* Optional. Each run's probability, summing to one. */
  const uint8_t* broke;  /* Optional. Not zero where a run's failure is a break. */
} flawcast_pathwise;

/* Fills `probabilities`, (years + 1, 3), with those of sound, cracked and failed. The optional
 * `broken` takes the part of failed that is breaks, for each year. `schedule` is as above. `years`
 * may pass the end of the paths only if every run has failed. If no run fails the answer is zero,
 * which means only that it is too small for these runs to resolve. */
FLAWCAST_API int flawcast_propagate_pathwise(const flawcast_pathwise* model,
                                             const uint8_t* schedule, size_t years,
                                             double* probabilities, double* broken,
                                             const flawcast_control* control,
                                             flawcast_fault* fault);

/* ---- Crack growth ----
 *
 * A circumferential, semi-elliptical crack at the bore of a pipe. Sizes are in mm, stresses in MPa,
 * stress intensity factors K in MPa sqrt(m), and time in years. */

/* One value for every run, or a value for each. A stress with no value is zero. */
typedef struct flawcast_values {
  const double* data;
  size_t count;
} flawcast_values;

/* Growth at `constant` x K^`exponent` a year where K is above the threshold. For fatigue the
 * stresses are ranges, and the constant includes the cycles in a year. */
typedef struct flawcast_mechanism {
  flawcast_values constant;
  double exponent, threshold;
  flawcast_values membrane;       /* Uniform. Include the pressure on the crack's faces. */
  flawcast_values bending;        /* Linear through the wall, with this value at the bore. */
  flawcast_values global_bending; /* M Ro / I. A plate takes it as uniform. */
  flawcast_values profile_scale;  /* What the profile is multiplied by. For a pipe only. */
} flawcast_mechanism;

/* The stress intensity solution. */
enum {
  FLAWCAST_PLATE = 0, /* Newman and Raju's. */
  FLAWCAST_PIPE = 1   /* Fits to Chapuliot's table, for an inner radius of 2 to 80 walls. */
};

typedef struct flawcast_cracks {
  int solution;
  double wall, inner_radius;     /* The radius may be INFINITY for a plate with no flow stress. */
  flawcast_values depth, length; /* At age zero. The length is the full one, along the bore. */
  const flawcast_mechanism* mechanisms;
  size_t mechanism_count; /* One or two, whose rates add. */
  /* A profile of stress, such as a residual one, against distance from the bore over the wall:
   * none, a polynomial from its constant term up, or stresses at positions that rise from 0 to 1.
   */
  flawcast_values profile_polynomial, profile_positions, profile_stresses;
  /* With a flow stress, the net section can collapse under these primary stresses. */
  flawcast_values flow_stress, primary_membrane, primary_bending;
} flawcast_cracks;

/* A crack fails when it reaches the wall (a leak) or when the pipe collapses (a break). All the
 * buffers but `depths` take one value for each run. */
typedef struct flawcast_growth {
  size_t runs, years;
  double* depths;  /* (runs, years + 1), set to the wall from failure on. */
  double* life;    /* The age at failure, or infinity. */
  double* length;  /* At failure, or else at the end. */
  double* outside; /* The depth gained outside the solution's range. */
  double* depth;   /* Optional. At failure, or else at the end. */
  uint8_t* broke;  /* Optional. 1 where the failure is a break, and otherwise 0. */
} flawcast_growth;

/* Grows cracks in depth and length. `tolerance` bounds each step's relative error, and is 1e-6 in
 * Python. On one thread it does not allocate. */
FLAWCAST_API int flawcast_grow_cracks(const flawcast_cracks* cracks, double tolerance,
                                      const flawcast_growth* growth,
                                      const flawcast_control* control, flawcast_fault* fault);

#ifdef __cplusplus
}
#endif

#endif
