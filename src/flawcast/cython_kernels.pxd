# The C interface for Cython. flawcast/flawcast.h documents every name, with its prefix.
# Compile with flawcast.get_include() on the include path; nothing needs linking.

from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "flawcast/flawcast.h":
    enum:
        ABI_VERSION "FLAWCAST_ABI_VERSION"

        OK "FLAWCAST_OK"
        INVALID_ARGUMENT "FLAWCAST_INVALID_ARGUMENT"
        NUMERICAL "FLAWCAST_NUMERICAL"
        CANCELLED "FLAWCAST_CANCELLED"
        OUT_OF_MEMORY "FLAWCAST_OUT_OF_MEMORY"
        INTERNAL "FLAWCAST_INTERNAL"

        LOGNORMAL "FLAWCAST_LOGNORMAL"
        GAMMA "FLAWCAST_GAMMA"
        WEIBULL "FLAWCAST_WEIBULL"
        NORMAL "FLAWCAST_NORMAL"
        MAX_NODES "FLAWCAST_MAX_NODES"

        POD_CONSTANT "FLAWCAST_POD_CONSTANT"
        POD_THRESHOLD_LOGISTIC "FLAWCAST_POD_THRESHOLD_LOGISTIC"
        POD_LOGISTIC "FLAWCAST_POD_LOGISTIC"
        POD_PROBIT "FLAWCAST_POD_PROBIT"
        POD_LOG_LOGISTIC "FLAWCAST_POD_LOG_LOGISTIC"
        POD_LOG_PROBIT "FLAWCAST_POD_LOG_PROBIT"
        POD_TABLE "FLAWCAST_POD_TABLE"

        DEPTH_WEIBULL "FLAWCAST_DEPTH_WEIBULL"
        DEPTH_LOGNORMAL "FLAWCAST_DEPTH_LOGNORMAL"
        DEPTH_TWO_WEIBULL "FLAWCAST_DEPTH_TWO_WEIBULL"
        DEPTH_AVERAGE "FLAWCAST_DEPTH_AVERAGE"

        PLATE "FLAWCAST_PLATE"
        PIPE "FLAWCAST_PIPE"

    ctypedef struct Fault "flawcast_fault":
        const char* message
        int64_t index

    ctypedef struct Control "flawcast_control":
        int threads
        int (*poll)(void* context, double fraction) noexcept nogil
        void* context

    ctypedef struct Readings "flawcast_readings":
        size_t components
        const int64_t* offsets
        const double* time
        const double* value
        int is_loss
        const double* initial
        size_t initial_count
        double initial_sd
        const double* predicted
        size_t predicted_count

    ctypedef struct ThinningModel "flawcast_thinning_model":
        int family
        double location, spread
        int error_is_gev
        double error_location, error_scale, error_shape

    ctypedef struct Likelihood "flawcast_likelihood":
        double value
        double gradient[3]
        double hessian[3][3]

    ctypedef struct SizingError "flawcast_sizing_error":
        int is_gev
        double location, scale, shape

    ctypedef struct ThinningEstimate "flawcast_thinning_estimate":
        ThinningModel model
        double loglik
        double covariance[3][3]
        int converged, no_spread

    ctypedef struct Quadrature "flawcast_quadrature":
        ThinningModel* nodes
        double* weights
        size_t capacity, count

    ctypedef struct Population "flawcast_population":
        const ThinningModel* nodes
        const double* weights
        size_t count

    ctypedef struct Life "flawcast_life":
        const double* levels
        double* lives
        size_t level_count
        const double* ages
        double* probabilities
        size_t age_count

    ctypedef struct Pits "flawcast_pits":
        const double* readings
        size_t count
        int pod_kind
        const double* pod_parameters
        size_t pod_count
        double intercept, slope, error, resolution, report_threshold, coverage

    ctypedef struct PitPrior "flawcast_pit_prior":
        double gamma_shape, gamma_rate
        double beta_r, beta_t, beta_low, beta_high, beta_floor
        double lambda_shape, lambda_rate

    ctypedef struct Sampling "flawcast_sampling":
        size_t chains, draws, warmup
        uint64_t seed

    ctypedef struct Deepest "flawcast_deepest":
        const double* levels
        size_t level_count
        double* inspected
        double* like

    ctypedef struct Leak "flawcast_leak":
        double probability, low, high

    ctypedef struct PitAssessment "flawcast_pit_assessment":
        Leak leak_inspected, leak_like
        double weights[3]

    ctypedef struct Paths "flawcast_paths":
        const double* depths
        size_t runs, years

    ctypedef struct Chain "flawcast_chain":
        size_t states
        const double* matrices
        const double* detection
        const double* start
        const int64_t* breaks
        size_t break_count

    ctypedef struct Pathwise "flawcast_pathwise":
        Paths paths
        double wall, initiation
        int pod_kind
        const double* pod_parameters
        size_t pod_count
        double miss_correlation
        int cracked
        int64_t clean_until
        const double* weights
        const uint8_t* broke

    ctypedef struct Values "flawcast_values":
        const double* data
        size_t count

    ctypedef struct Mechanism "flawcast_mechanism":
        Values constant
        double exponent, threshold
        Values membrane, bending, global_bending, profile_scale

    ctypedef struct Cracks "flawcast_cracks":
        int solution
        double wall, inner_radius
        Values depth, length
        const Mechanism* mechanisms
        size_t mechanism_count
        Values profile_polynomial, profile_positions, profile_stresses
        Values flow_stress, primary_membrane, primary_bending

    ctypedef struct Growth "flawcast_growth":
        size_t runs, years
        double* depths
        double* life
        double* length
        double* outside
        double* depth
        uint8_t* broke


cdef int abi_version() noexcept nogil

cdef int thinning_likelihood(
    const Readings* readings, const ThinningModel* model, int derivatives,
    Likelihood* result, double* each, Fault* fault) noexcept nogil

cdef int thinning_fit(
    const Readings* readings, int family, const SizingError* error, ThinningEstimate* estimate,
    Quadrature* quadrature, const Control* control, Fault* fault) noexcept nogil

cdef int thinning_forecast(
    const Readings* readings, size_t component, const Population* population, double limit,
    const Life* life, Fault* fault) noexcept nogil

cdef int assess_pits(
    const Pits* pits, const PitPrior* prior, int family, uint64_t seed, const Deepest* deepest,
    PitAssessment* assessment, const Control* control, Fault* fault) noexcept nogil

cdef int sample_pits(
    const Pits* pits, const PitPrior* prior, const Sampling* sampling,
    double* gammas, double* betas, double* lambdas,
    const Control* control, Fault* fault) noexcept nogil

cdef int count_transitions(
    const Paths* paths, const double* edges, size_t edge_count,
    const int64_t* breaks, size_t break_count, int64_t* counts,
    const Control* control, Fault* fault) noexcept nogil

cdef int propagate(
    const Chain* chain, const uint8_t* schedule, size_t years,
    double* probabilities, Fault* fault) noexcept nogil

cdef int propagate_pathwise(
    const Pathwise* model, const uint8_t* schedule, size_t years, double* probabilities,
    double* broken, const Control* control, Fault* fault) noexcept nogil

cdef int grow_cracks(
    const Cracks* cracks, double tolerance, const Growth* growth,
    const Control* control, Fault* fault) noexcept nogil
