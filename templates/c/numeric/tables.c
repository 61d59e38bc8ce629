/* ---- A scheme as tables, from which its matrices and its modes are worked out ----
 *
 * A place is one function at one time level. The first places are the state, and the next are free.
 * Each definition writes one more place in terms of those. The closing equations are then solved for
 * the free places, and the matrix is made of the rows of the state one level later.
 */

/* (re + i im) * factor * wave * place. The terms of an equation are sorted by place. */
typedef struct { int place, factor, wave; double re, im; } dg_term;

typedef struct {
    int axes, state, free, definitions, factors, waves, blocks;
    int is_spectral;       /* a wave is then (ik)^offset, and else exp(i offset k dx) */
    const dg_term *terms;
    const double *offsets; /* of each wave, along each axis */
    const int *first_term; /* of each definition, of each closing equation, and past the last */
    const int *later;      /* where each place of the state stands, one level later */
    const int *coupled;    /* the places of the state, block by block; the matrix is triangular in those */
    const int *block_ends;
    const int *spans;      /* of each equation: the definitions that it uses hold only so many first places */
    const int *solves_for; /* in an explicit scheme, the one free place of each closing equation; else -1 */
} dg_system;

/* A setting is an array of doubles: the cell sizes, dt, the factors of `system`, those of `pde`, and the integrator.
 * That is the polynomial sum_l mu^l T_l(z) in z = lambda dt, as `levels` rows of `powers` real coefficients. */
typedef struct {
    const dg_system *system, *pde; /* the pde may be NULL */
    int modes, physical;
    int levels, powers;    /* 0 for a fully discrete scheme */
    int sign;              /* of omega: 1 for exp(i(omega t + k x)), and -1 for exp(i(k x - omega t)) */
    double longest_stride; /* in k dx, over which modes are followed */
} dg_scheme;

enum { DG_FULL, DG_SPACE, DG_EXACT }; /* the views: the scheme, its limit dt -> 0, and the pde */

enum { DG_MATRIX, DG_OFFSETS, DG_MU, DG_OMEGA, DG_DAMPING, DG_PHASE_SPEED, DG_GROUP_SPEED, DG_DISPERSION_ERROR, DG_SPECTRAL_RADIUS };

/* What to work out. DG_OFFSETS gives mu - 1, or lambda = i omega in the views with no mu. */
typedef struct {
    int view, quantity;
    size_t points;
    const double *k; /* a row for each point */
    double *out;
    double *errors;        /* if not NULL, takes an estimate of the error of each double of `out` */
    unsigned char *doubts; /* if not NULL, takes 1 for each point that may miss the `accuracy`, and else 0 */
    double accuracy;
} dg_task;

/* One function of the generated C. */
typedef struct {
    const dg_scheme *scheme;
    int (*settle)(const double *arguments, double *setting); /* gives a status */
    int arguments;
    uint32_t positive, uses; /* a bit for each argument */
    int view, quantity, width; /* the width is the doubles of a point */
} dg_table_kernel;
