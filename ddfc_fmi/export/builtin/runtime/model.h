/* What the exporter generates for one model. */
#ifndef DDFC_MODEL_H
#define DDFC_MODEL_H

#include <float.h>
#include <math.h>
#include <stddef.h>

#if defined(__GNUC__) && FLT_EVAL_METHOD == 0 && !defined(__FAST_MATH__) && !defined(DDFC_SCALAR)
#define HAS_VECTORS 1
#else
#define HAS_VECTORS 0
#endif
/* On Windows, GCC does not align the stack for wide vectors. */
#if HAS_VECTORS && defined(__x86_64__) && (defined(__clang__) || !(defined(_WIN32) || defined(__CYGWIN__)))
#define HAS_WIDE 1
#else
#define HAS_WIDE 0
#endif

#define BLOCK 4 /* instances whose values lie side by side */

/* The equations of one class, for `count` instances. `from` says where in `w` each instance finds
   what varies, and `given` holds what follows from its parameters. */
typedef void Kernel(int count, const int *from, const double *w, const double *given, double *out);

/* Every value lives in one array, `w`. A variable's value reference is its index there.
   The states come first, then the algebraic variables that Newton's method iterates on. */
typedef struct {
    const char *guid;
    const char *const *texts;   /* the variables' names by index, then messages: see text_of */
    const char *const *tables;  /* the integer tables, as lines of text: see read_program */
    const double *numbers;
    int n_integers, n_slots, n_variables, n_states, longest_routine, has_homotopy;
    int is_linear;                   /* the algebraic equations, when the states are held */
    int n_moving_checks;             /* the first running checks, which can fail between events */
    int time, step, tolerance, homotopy, slack; /* indices in `w` */
    int has_terminal, terminal;      /* whether the model asks for terminal(), and its index */
} Model;

#ifndef DDFC_LINKAGE /* static where the sources are compiled as one unit */
#define DDFC_LINKAGE
extern const Model model;
extern Kernel *const *const narrow_kernels, *const *const wide_kernels;
#else
static const Model model;
static Kernel *const *const narrow_kernels, *const *const wide_kernels;
#endif

static inline double minimum(double a, double b) { return a < b ? a : b; }
static inline double maximum(double a, double b) { return a > b ? a : b; }

#endif
