/* Timing the parts of a builtin FMU's solver, from its own sources. */
#define FMI2_OVERRIDE_FUNCTION_PREFIX
#include <time.h>

#include "all.c"

#define ROUNDS 7

/* Give the processor time of one iteration and of one factorisation, with its Jacobian. */
FMI2_Export int time_solver(double *iteration_s, double *factorisation_s) {
    const fmi2CallbackFunctions callbacks = {0};
    Instance *m = fmi2Instantiate("timed", fmi2CoSimulation, model.guid, "", &callbacks, 0, 0);
    if (!m || fmi2EnterInitializationMode(m) || fmi2ExitInitializationMode(m) || fmi2DoStep(m, 0, 0.1, 1))
        return 0;
    Solver *s = &m->solver;
    *iteration_s = *factorisation_s = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        const clock_t first = clock();
        for (int k = 0; k < 100; k++) iteration(s, &s->stepping, s->step_s);
        const clock_t second = clock();
        for (int k = 0; k < 5; k++) factor(s, &s->stepping, s->step_s);
        *iteration_s = minimum(*iteration_s, (second - first) / 100.0 / CLOCKS_PER_SEC);
        *factorisation_s = minimum(*factorisation_s, (clock() - second) / 5.0 / CLOCKS_PER_SEC);
    }
    fmi2FreeInstance(m);
    return 1;
}
