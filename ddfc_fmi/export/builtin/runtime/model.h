/* What the exporter generates for one model. */
#ifndef DDFC_MODEL_H
#define DDFC_MODEL_H

#include <math.h>
#include <stddef.h>

/* The equations of one class, for `pairs` pairs of its instances. `from` says where in `w` each
   instance finds what varies, and `given` holds what follows from its parameters. */
typedef void Kernel(int pairs, const int *from, const double *w, const double *given, double *out);

/* Every value lives in one array, `w`. A variable's value reference is its index there.
   The states come first, then the algebraic variables that Newton's method iterates on. */
typedef struct {
    const char *guid;
    const char *const *texts;   /* the variables' names by index, then messages: see text_of */
    const char *const *tables;  /* the integer tables, as lines of text: see read_program */
    const double *numbers;
    Kernel *const *kernels;
    int n_integers, n_slots, n_variables, n_states, longest_routine, has_homotopy;
    int is_linear;                   /* the algebraic equations, when the states are held */
    int n_moving_checks;             /* the first running checks, which can fail between events */
    int time, step, tolerance, homotopy, slack; /* indices in `w` */
} Model;

#ifndef DDFC_LINKAGE /* static where the sources are compiled as one unit */
#define DDFC_LINKAGE
extern const Model model;
#else
static const Model model;
#endif

static inline double minimum(double a, double b) { return a < b ? a : b; }
static inline double maximum(double a, double b) { return a > b ? a : b; }

#endif
