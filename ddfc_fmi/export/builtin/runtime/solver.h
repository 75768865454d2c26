/* The state of one running instance. */

/* A formula for one instance of a class. The routine is shared, and numbers its variables; the
   frame says where they are in `w`. Both are offsets into the tables. */
typedef struct {
    int routine, frame, target;
} Job;

typedef struct {
    int n;
    const Job *at;
} Jobs;

/* A square system. `loop` defines the variables that were eliminated, then gives the residuals.
   All but the jobs are indices in `w`, one for each unknown. */
typedef struct {
    int n;
    const int *unknowns, *guesses, *lowest, *highest;
    Jobs before, loop;
} System;

/* One call of a kernel, with offsets into the program's `sources` and into `w`. */
typedef struct {
    int kernel, count, from, given, out, n_from, n_given, n_out;
} Batch;

/* The derivatives of a kernel: instructions on registers, and which derivatives they give. */
typedef struct {
    int first_instruction, n_instructions, first_partial, n_partials, n_registers;
} Derivation;

typedef struct {
    int kind, target, a, b, c;
} Instruction;

typedef struct {
    int output, read;
} Partial;

/* An INPUT reaches only derivatives and outputs; a COUPLED one also the algebraic equations. */
enum { ROLE_FIXED, ROLE_HELPER, ROLE_PARAMETER, ROLE_INPUT, ROLE_COUPLED_INPUT, ROLE_OUTPUT };

typedef struct {
    int *integers;
    const int *routines, *frames;
    const int *roles, *defaults; /* for each variable; a default is an index of a number */
    const int *aliases;          /* twice the variable that it equals, plus 1 if it is opposite */
    const int *definers;         /* the number of its definition from 1, or 0 */
    Jobs definitions;
    int n_blocks;
    System *blocks, dynamics;    /* initialisation in order, and the equations in time */
    const int *nominals;         /* a nominal of 0 is one that was not given */
    int n_batches;
    const Batch *batches;
    const int *sources, *results; /* what the kernels read, and where they leave the residuals */
    const Derivation *derivations; /* two for each kernel: see jacobian.h */
    const Instruction *instructions;
    const Partial *partials;
    Jobs constants;              /* the variables that follow from parameters alone, */
    Jobs given;                  /* and what the kernels are given: see give_constants */
    const int *given_routines;
    Jobs conditions, margins;    /* what is held between events, and how near it is to changing */
    Jobs watched, instants;      /* the conditions that move with the states, and times of events */
    Jobs reinits, discrete_pres, continuous_pres;
    Jobs parameter_checks, initial_checks, running_checks, event_checks; /* targets are texts */
    Jobs delays, delay_times, delay_limits; /* see delays.h */
} Program;

/* The past of the delayed signals. */
typedef struct {
    int n, room;
    double *at;
} History;

typedef struct {
    int index;
    double value;
} Entry;

typedef struct {
    int n, room;
    Entry *at;
} Entries;

/* A sparse matrix, and room to eliminate it. */
typedef struct {
    int n, room, exhausted;
    Entries *rows, *columns;
    int *count, *place, *order, *next, *previous;
    double *largest;
} Matrix;

typedef struct {
    int target, source;
    double factor;
} Update;

/* Two rows that are summed side by side. See substitution.h. */
typedef struct {
    int own[2], n_fours, n_twos, is_coupled;
} Head;

typedef struct {
    int row, level, length, has_twin;
} PlannedRow;

typedef struct {
    int n, n_heads, n_factors, n_sources, room;
    Head *heads;
    PlannedRow *rows;
    double *factors, *values;
    int *sources, *solution;
    int *entries; /* where in the values of Factors each of `factors` is */
} Plan;

/* A row of both factors: the entries from `first` are the lower's, and from `upper` the upper's. */
typedef struct {
    int row, column, first, upper, end, is_used;
    int has_twin; /* the next row, whose upper entries are the same but for this row's first */
    double inverse;
} FactorRow;

/* Factors on a kept pattern. Their rows and columns are numbered by their turns as a pivot's. */
typedef struct {
    int n, n_entries, room, has_pivots;
    FactorRow *rows;
    int *turn, *columns; /* of each unknown, and of each entry */
    double *values, *inverse, *work;
} Factors;

typedef struct {
    int first, end;
} Range;

/* An entry of a gradient, with the place of its value. */
typedef struct {
    int column, place;
} Slope;

typedef struct {
    int target, a, b;
} Product;

/* See jacobian.h. */
typedef struct {
    int is_planned, n_partials, n_values, n_slopes, n_products;
    int register_room, value_room, aside_room, row_room, slope_room, product_room;
    double *registers, *values, *aside;
    Range *rows;
    Slope *slopes;
    Product *products;
} Jacobian;

/* A state with a limit. See limited.h. */
typedef struct {
    int state, place;       /* of its derivative by itself, in `slopes` */
    int has_switched;       /* since an error was last estimated */
    double slope;           /* that derivative, when it last changed */
    double rest, diagonal;  /* of its row: the part that does not switch, and all of it */
} Limited;

typedef struct {
    int n, alert;           /* for how many more steps they are followed in every iteration */
    Limited *at;
    double *slopes;
    Entries patches;        /* factors on the rows whose diagonals are not as they were factored */
} Limits;

/* `valid` says that `kept` and `plan` serve the equations as they are. */
typedef struct {
    int n, valid;
    int n_lower, n_updates, room;
    Update *updates;
    int *pivot_row; /* of each column */
    double *inverse;
    Factors kept;
    Plan plan;
} Lu;

/* The definitions that the usual list of variables needs. Lists are known by their checksums. */
typedef struct {
    int n, times;
    Job *at;
    uint64_t asked, listed;
} Reading;

#define FNV_PRIME 1099511628211u
#define ANCHORS 3

/* See error_control.h. */
typedef struct {
    double span_s, step_s;      /* the communication step, and the longest step to take now */
    double last_step_s;         /* the last that was accepted */
    double allowed_s[2];        /* what all steps since the last review allow: see `rejects` */
    double steps, patience;     /* since the last review, and how long to wait for the next */
    int uses_trapezoid, has_grown, misses;
} Control;

/* What a stored state holds besides `w` and the vectors that follow it. */
typedef struct {
    int fine_steps;      /* how many of the next steps are taken in halves */
    int has_before;      /* the equations have changed since they were solved at `before`, */
    int switched;        /* and by an event, or by an input that went to or from zero */
    int is_scaled[2];    /* by the equations of a jump, and of a step: see `factor` */
    int n_anchors, credit;
    double anchor_s, next_event_s;
    Control control;
} Memory;

typedef struct {
    Program program;
    Memory memory;
    History history;
    double *w, *allocated;     /* the first starts at a multiple of 64 bytes in the second */
    double *scale, *typical;   /* the size that errors are measured against, and a part of it */
    double *rest, *swing;      /* the start, and how far each unknown has lately been from it */
    double *peak, *lost, *goal, *travel, *tangents[2]; /* see paths.h and jumps.h, */
    double *before, *anchors, *departure, *fallback;   /* for which these hold whole points */
    double *slope;             /* the state derivatives at the last accepted point */
    double *last_slope, *next_slope; /* at the one before, and at the end of an attempted step */
    double *bend;              /* their own slope in the last step, under error control */
    double *stages[4], *rates[4]; /* the points inside a step, and their slopes */
    double *past[3];           /* the last accepted points, newest first */
    double *base, *residual, *change, *trial, *saved, *weight, *offset, *origin, *best, *pending;
    double *values, *adjoints; /* of a routine's operations */
    double *terms, *inner_terms; /* see linearise: for each equation, and for each definition */
    Entries gradients;
    int *gradient_start, *gradient_end, *stack;
    unsigned *fresh, epoch;    /* a definition is up to date if its stamp is the epoch */
    int n_past;                /* how many of `past` lie on the present smooth piece */
    int wasted;                /* extra iterations since the last factorisation */
    int culprit;               /* the unknown that the last failure points to */
    double rate;               /* how fast the iteration lately contracted */
    double *diagonal;          /* of the states' rows, as they were factored */
    Limits limits;
    double step_s;             /* the step that `stepping` was factored for */
    Kernel **kernels;          /* for each batch */
    int n_observed, *observed; /* see outputs.h */
    Reading reading;
    uint64_t pivots_from;      /* the checksum of the stored state at which they were chosen, or 0 */
    Jacobian jacobian;
    Matrix matrix;
    Lu stepping, algebraic;
    char cause[1024];
} Solver;

/* Record why the solver gave up, and return 0. */
static int fail(Solver *s, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(s->cause, sizeof s->cause, format, arguments);
    va_end(arguments);
    if (s->matrix.exhausted) strcpy(s->cause, "out of memory");
    return 0;
}

static const char *text_of(int number);           /* in program.h */
static void warn(Solver *s, const char *message); /* in fmu.c */

/* Act on a check that does not hold, and return whether to go on. The target of one that only
   warns is a variable, which is named as the message and notes that it has been said. */
static int violated(Solver *s, int target) {
    if (target >= model.n_variables) return fail(s, "%s", text_of(target));
    if (!s->w[target]) s->w[target] = 1, warn(s, text_of(target));
    return 1;
}

static void copy(double *to, const double *from, int n) {
    memcpy(to, from, sizeof(double) * (size_t)n);
}

static int is_controlled(const Solver *s) { return s->w[model.tolerance] > 0; }

/* Call this before changing what the algebraic equations read. */
static void before_change(Solver *s, int switches) {
    if (model.is_linear) return;
    if (!s->memory.has_before) copy(s->before, s->w, model.n_variables);
    s->memory.has_before = 1;
    s->memory.switched |= switches;
}
