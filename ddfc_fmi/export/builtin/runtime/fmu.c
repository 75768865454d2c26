/* The FMI 2.0 co-simulation interface. All state is in the instance. */
#include <float.h>
#include <limits.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#include "model.h"

#include "lanes.h"
#include "operations.h"

#include "solver.h"

#include "processor.h"
#include "program.h"
#include "sparse.h"

#include "interpreter.h"
#include "jacobian.h"
#include "outputs.h"

#include "factors.h"
#include "limited.h"
#include "substitution.h"

#include "delays.h"

#include "initial.h"
#include "newton.h"

#include "paths.h"

#include "jumps.h"

#include "events.h"

#include "trapezoid.h"

#include "runge_kutta.h"

#include "error_control.h"

#include "stepping.h"

#include "allocation.h"

typedef enum { INSTANTIATED, INITIALISING, RUNNING, TERMINATED, FAILED } Phase;

typedef struct {
    Solver solver;
    Phase phase;
    int initialised, settled, solved; /* what is up to date */
    double stop_s;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} Instance;

#define LONGEST_MESSAGE 1400

static void say(const Instance *m, fmi2Status status, const char *category, const char *text) {
    char message[2 * LONGEST_MESSAGE], *end = message;
    if (!m || !m->logger) return;
    for (const char *c = text; *c; c++) { /* the logger reads % and # as format characters */
        if (*c == '%' || *c == '#') *end++ = *c;
        *end++ = *c;
    }
    *end = 0;
    m->logger(m->environment, m->name, status, category, message);
}

static fmi2Status refuse(Instance *m, const char *format, ...) {
    char text[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    say(m, fmi2Error, "logStatusError", text);
    return fmi2Error;
}

static void warn(Solver *s, const char *message) {
    char text[LONGEST_MESSAGE];
    snprintf(text, sizeof text, "at t = %.9g s: %s", s->w[model.time], message);
    say((Instance *)s, fmi2Warning, "logStatusWarning", text); /* an instance begins with its solver */
}

static fmi2Status failed(Instance *m) {
    m->phase = FAILED;
    return refuse(m, "at t = %.9g s: %s", m->solver.w[model.time], m->solver.cause);
}

#define INSTANCE(allowed) \
    Instance *m = c; \
    if (!m || !(allowed)) return refuse(m, "%s is not allowed in this state", __func__)

/* Bring the unknowns up to date with what has been set. */
static int refresh(Instance *m) {
    Solver *s = &m->solver;
    if (!m->initialised) {
        if (!start(s)) return 0;
        m->initialised = 1;
        m->settled = m->solved = 0;
    }
    if (!m->settled && !settle(s, !m->solved)) return 0;
    return m->settled = m->solved = 1;
}

static fmi2Status get(Instance *m, fmi2ValueReference vr, double *value) {
    Solver *s = &m->solver;
    if (vr >= (size_t)model.n_variables) return refuse(m, "no variable has the reference %u", vr);
    const int role = s->program.roles[vr];
    if (!is_set_by_user(role) && m->phase != FAILED && !refresh(m)) return failed(m);
    *value = read_variable(s, (int)vr);
    if (role == ROLE_OUTPUT && !isfinite(*value) && m->phase != FAILED)
        return fail(s, "%s has no finite value", text_of(vr)), failed(m);
    return fmi2OK;
}

static fmi2Status set(Instance *m, fmi2ValueReference vr, double value) {
    if (vr >= (size_t)model.n_variables) return refuse(m, "no variable has the reference %u", vr);
    const int role = m->solver.program.roles[vr];
    if (!is_set_by_user(role))
        return refuse(m, "%s cannot be set: it is calculated or constant", text_of(vr));
    if (role == ROLE_PARAMETER && m->phase > INITIALISING)
        return refuse(m, "the parameter %s cannot be set after initialisation", text_of(vr));
    if (!isfinite(value)) return refuse(m, "%s cannot be set to %g", text_of(vr), value);
    if (value != m->solver.w[vr]) {
        if (role == ROLE_COUPLED_INPUT && m->phase == RUNNING)
            before_change(&m->solver, value == 0 || m->solver.w[vr] == 0);
        m->solver.w[vr] = value;
        m->settled = 0;
        if (role == ROLE_COUPLED_INPUT) m->solved = 0;
        if (m->phase <= INITIALISING) m->initialised = 0;
    }
    return fmi2OK;
}

#define ACCESSORS(Type, stored) \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference vr[], size_t n, \
                             fmi2##Type values[]) { \
        INSTANCE(1); \
        if (m->phase == RUNNING && m->settled) prepare_reading(&m->solver, vr, n); \
        for (size_t k = 0; k < n; k++) { \
            double value = 0; \
            if (get(m, vr[k], &value) != fmi2OK) return fmi2Error; \
            values[k] = (fmi2##Type)value; \
        } \
        return fmi2OK; \
    } \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference vr[], size_t n, \
                             const fmi2##Type values[]) { \
        INSTANCE(m->phase <= RUNNING); \
        for (size_t k = 0; k < n; k++) \
            if (set(m, vr[k], stored) != fmi2OK) return fmi2Error; \
        return fmi2OK; \
    }

ACCESSORS(Real, values[k])
ACCESSORS(Integer, values[k])
ACCESSORS(Boolean, values[k] != 0)

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *m = name && callbacks ? calloc(1, sizeof(Instance) + strlen(name) + 1) : NULL;
    if (!m) return NULL;
    strcpy(m->name, name);
    m->logger = callbacks->logger;
    m->environment = callbacks->componentEnvironment;
    if (type != fmi2CoSimulation) refuse(m, "this FMU is for co-simulation only");
    else if (!guid || strcmp(guid, model.guid)) refuse(m, "the GUID is not this FMU's");
    else if (!solver_allocate(&m->solver)) refuse(m, "out of memory");
    else return fmi2Reset(m), m;
    fmi2FreeInstance(m);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) solver_free(&((Instance *)c)->solver);
    free(c);
}

fmi2Status fmi2Reset(fmi2Component c) {
    INSTANCE(1);
    for (int i = 0; i < model.n_variables; i++)
        m->solver.w[i] = model.numbers[m->solver.program.defaults[i]];
    m->stop_s = INFINITY;
    m->phase = INSTANTIATED;
    m->initialised = 0;
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_s, fmi2Boolean has_stop, fmi2Real stop_s) {
    INSTANCE(m->phase == INSTANTIATED);
    if (!isfinite(start_s)) return refuse(m, "cannot start at t = %g s", start_s);
    m->solver.w[model.time] = start_s;
    m->stop_s = has_stop ? stop_s : INFINITY;
    m->initialised = 0;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    INSTANCE(m->phase == INSTANTIATED);
    m->phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    INSTANCE(m->phase == INITIALISING);
    m->phase = RUNNING;
    return refresh(m) ? fmi2OK : failed(m);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real now_s, fmi2Real span_s, fmi2Boolean final) {
    INSTANCE(m->phase == RUNNING);
    const double time_s = m->solver.w[model.time];
    if (!(span_s >= 0 && isfinite(span_s))) return refuse(m, "cannot step by %g s", span_s);
    if (!(fabs(now_s - time_s) <= 1e-6 * (1 + fabs(time_s))))
        return refuse(m, "a step starts at t = %.9g s, but the FMU is at %.9g s", now_s, time_s);
    if (now_s + span_s > m->stop_s + 1e-9 * (1 + fabs(m->stop_s)))
        return refuse(m, "a step to t = %.9g s passes the stop time of %.9g s", now_s + span_s,
                      m->stop_s);
    if (!refresh(m)) return failed(m);
    /* The slopes are recovered from a step's change, which a step of rounding size would spoil. */
    if (span_s < slack_at(&m->solver, now_s)) return fmi2OK;
    return advance(&m->solver, now_s, span_s) ? fmi2OK : failed(m);
}

fmi2Status fmi2Terminate(fmi2Component c) {
    INSTANCE(1);
    if (m->phase == RUNNING && model.has_terminal) {
        m->solver.w[model.terminal] = 1, m->settled = m->solved = 0;
        if (!refresh(m)) return failed(m);
    }
    if (m->phase != FAILED) m->phase = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    INSTANCE(1);
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = m->solver.w[model.time];
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = fmi2False;
    return fmi2OK;
}

#include "derivatives.h"
#include "playing.h"
#include "stored_state.h"
#include "unsupported.h"
