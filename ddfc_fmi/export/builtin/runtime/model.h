/* What the exporter generates for one model, and the state of one running instance. */
#ifndef DDFC_MODEL_H
#define DDFC_MODEL_H

#include <math.h>
#include <stddef.h>

/* Every value lives in one array, `w`. A variable's value reference is its index there.
   The states come first, then the algebraic variables that Newton's method iterates on. */
typedef struct {
    const char *guid;
    const char *const *texts;   /* the variables' names by index, then messages */
    const char *const *tables;  /* the integer tables, as lines of text: see read_program */
    const double *values;       /* the first `n_values` entries of `w` */
    int n_integers, n_values, n_slots, n_variables, n_states;
    int time, step, homotopy;   /* indices in `w` */
    int residual, jacobian;     /* where a system leaves its results in `w` */
    int has_homotopy;
    void (*evaluate)(double *w); /* the state derivatives, then the algebraic residuals */
} Model;

extern const Model model;

/* Instructions of four integers each: operation, result, first operand, second operand. */
typedef struct {
    int length;
    const int *code;
} Tape;

/* A square system, with its Jacobian's pattern by columns and the order to eliminate them in. */
typedef struct {
    int n;
    const int *slots, *starts, *rows, *order;
    Tape before, guess, residual, jacobian;
} System;

/* Conditions that must hold, each with its message. */
typedef struct {
    int n;
    const int *messages;
    Tape tape;
} Checks;

enum { ROLE_FIXED, ROLE_PARAMETER, ROLE_INPUT, ROLE_ITERATE, ROLE_OUTPUT, ROLE_INTERNAL };

typedef struct {
    int *integers;
    const int *roles;
    int n_blocks;
    System *blocks, dynamics;   /* initialisation in order, and the equations in time */
    Tape constants, outputs, internals, nominals;
    Checks parameters, initial, running;
} Program;

typedef struct {
    int target, source;
    double factor;
} Update;

typedef struct {
    int n, valid;
    int n_lower, n_upper, lower_room, upper_room;
    Update *lower, *upper;
    int *lower_start, *pivot_row, *row_step, *seen, *stack, *cursor, *reach;
    const int *order;
    double *row_scale, *inverse, *work;
} Lu;

typedef struct {
    Program program;
    double *w;
    double *matrix;             /* nonzeros on their way to a factorisation */
    double *slope;              /* the state derivatives at the last accepted point */
    double *past[3];            /* the last accepted points, newest first */
    double *base, *change, *trial, *saved, *weight, *scale;
    int n_past;                 /* how many of `past` lie on the present smooth piece */
    int wasted;                 /* extra iterations since the last factorisation */
    int fine_steps;             /* how many of the next steps are taken in halves */
    int culprit;                /* the unknown that the last failure points to */
    double rate;                /* how fast the iteration is expected to contract */
    double step_s;              /* the step that `stepping` was factored for */
    Lu stepping, algebraic;
    char cause[1024];
} Solver;

static inline double minimum(double a, double b) { return a < b ? a : b; }
static inline double maximum(double a, double b) { return a > b ? a : b; }

#endif
