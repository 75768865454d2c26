/* The FMI 2.0 interface of an exported controller. law.h holds the translated law. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma STDC FP_CONTRACT OFF /* fused operations would round otherwise than Python */
#endif
#include "law.h"
/* After law.h, which names the functions' prefix. */
#include "fmi2Functions.h"

#define ENABLE N_PARAMETERS
#define FIRST_OUTPUT (N_PARAMETERS + N_INPUTS)
#define SLACK_S (1e-4 * SAMPLE_S) /* importers add up their steps, with rounding */

enum { INSTANTIATED, INITIALISING, STEPPING, ENDED };

/* All that changes. A saved state is a copy of it. */
typedef struct {
    char guid[sizeof GUID];
    int phase, has_warned;
    double values[N_VALUES], state[N_STATE];
    double start_s, stop_s, now_s, samples;
} Memory;

typedef struct {
    Memory memory;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[128];
} Instance;

#define MEMORY (&((Instance *)c)->memory)

static fmi2Status say(fmi2Component c, fmi2Status status, const char *message) {
    const Instance *instance = c;
    const char *category = status == fmi2Error ? "logStatusError" : "logStatusWarning";
    if (instance->logger)
        instance->logger(instance->environment, instance->name, status, category, message);
    return status;
}

static fmi2Status refuse(fmi2Component c, const char *cause) { return say(c, fmi2Error, cause); }
static void warn(void *c, const char *message) { say(c, fmi2Warning, message); }

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *instance = calloc(1, sizeof *instance);
    if (!instance) return NULL;
    if (functions) {
        instance->logger = functions->logger;
        instance->environment = functions->componentEnvironment;
    }
    if (name) strncpy(instance->name, name, sizeof instance->name - 1);
    if (type != fmi2CoSimulation || !guid || strcmp(guid, GUID)) {
        refuse(instance, "this FMU is for co-simulation, with the GUID of its own description");
        free(instance);
        return NULL;
    }
    fmi2Reset(instance);
    return instance;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2Reset(fmi2Component c) {
    memset(MEMORY, 0, sizeof(Memory));
    memcpy(MEMORY->guid, GUID, sizeof GUID);
    memcpy(MEMORY->values, START_VALUES, sizeof START_VALUES);
    MEMORY->stop_s = HUGE_VAL;
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_s, fmi2Boolean has_stop, fmi2Real stop_s) {
    if (MEMORY->phase != INSTANTIATED) return refuse(c, "the experiment has begun");
    MEMORY->start_s = MEMORY->now_s = start_s;
    MEMORY->stop_s = has_stop ? stop_s : HUGE_VAL;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    if (MEMORY->phase != INSTANTIATED) return refuse(c, "the experiment has begun");
    MEMORY->phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    const char *fault;
    if (MEMORY->phase != INITIALISING) return refuse(c, "initialisation has not begun");
    fault = begin(c, MEMORY->values, MEMORY->state);
    MEMORY->phase = fault ? ENDED : STEPPING;
    return fault ? refuse(c, fault) : fmi2OK;
}

/* Take each sample that falls in [now_s, now_s + step_s), from the inputs as they stand. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real now_s, fmi2Real step_s, fmi2Boolean is_final) {
    Memory *m = MEMORY;
    const double end_s = now_s + step_s;
    int k;
    if (m->phase != STEPPING) return refuse(c, "fmi2DoStep needs an initialised instance");
    if (!(step_s >= 0 && end_s < HUGE_VAL)) return refuse(c, "the step is negative or not finite");
    if (fabs(now_s - m->now_s) > SLACK_S) return refuse(c, "the step does not start at the last one's end");
    if (end_s > m->stop_s + SLACK_S) return refuse(c, "the step ends after the stop time");
    if (step_s > SAMPLE_S + SLACK_S && !m->has_warned) {
        m->has_warned = 1;
        say(c, fmi2Warning, "the step is longer than a sample, so several samples see the same "
                            "inputs, and the loop is not the one that was designed");
    }
    for (; m->start_s + m->samples * SAMPLE_S < end_s - SLACK_S; m->samples++) {
        const char *fault = advance(c, m->values, m->state);
        for (k = FIRST_OUTPUT; k < N_VALUES; k++)
            if (!(fabs(m->values[k]) < HUGE_VAL)) fault = "an estimate is not finite";
        if (fault) {
            m->phase = ENDED;
            return refuse(c, fault);
        }
    }
    m->now_s = end_s;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    MEMORY->phase = ENDED;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2Real values[]) {
    size_t k;
    for (k = 0; k < n; k++) {
        if (vr[k] >= N_VALUES || vr[k] == ENABLE) return refuse(c, "no real has this reference");
        values[k] = MEMORY->values[vr[k]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n, const fmi2Real values[]) {
    size_t k;
    for (k = 0; k < n; k++) {
        if (vr[k] >= N_VALUES || vr[k] == ENABLE) return refuse(c, "no real has this reference");
        if (MEMORY->phase > INITIALISING && !(vr[k] > ENABLE && vr[k] < FIRST_OUTPUT))
            return refuse(c, "only inputs can be set after initialisation");
        MEMORY->values[vr[k]] = values[k];
    }
    return fmi2OK;
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference vr[], size_t n, fmi2Boolean values[]) {
    size_t k;
    for (k = 0; k < n; k++) {
        if (vr[k] != ENABLE) return refuse(c, "no Boolean has this reference");
        values[k] = MEMORY->values[ENABLE] != 0;
    }
    return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference vr[], size_t n, const fmi2Boolean values[]) {
    size_t k;
    for (k = 0; k < n; k++) {
        if (vr[k] != ENABLE) return refuse(c, "no Boolean has this reference");
        MEMORY->values[ENABLE] = values[k] != 0;
    }
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!*state && !(*state = malloc(sizeof(Memory)))) return refuse(c, "out of memory");
    memcpy(*state, MEMORY, sizeof(Memory));
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!state) return refuse(c, "the state is null");
    memcpy(MEMORY, state, sizeof(Memory));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    *size = sizeof(Memory);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    if (!state || size < sizeof(Memory)) return refuse(c, "the state is null or the buffer too small");
    memcpy(bytes, state, sizeof(Memory));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    if (size != sizeof(Memory) || memcmp(bytes, GUID, sizeof GUID))
        return refuse(c, "these bytes are not a state of this FMU");
    if (!(*state = malloc(size))) return refuse(c, "out of memory");
    memcpy(*state, bytes, size);
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    *value = MEMORY->now_s;
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    *value = fmi2False;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

/* The calls that must exist, and that a controller has no use for. */

#define NO_SUCH(name, Type) \
    fmi2Status name(fmi2Component c, const fmi2ValueReference vr[], size_t n, Type values[]) { \
        return n ? refuse(c, "this FMU has only reals and one Boolean") : fmi2OK; \
    }
NO_SUCH(fmi2GetInteger, fmi2Integer)
NO_SUCH(fmi2SetInteger, const fmi2Integer)
NO_SUCH(fmi2GetString, fmi2String)
NO_SUCH(fmi2SetString, const fmi2String)

#define NO_STATUS(name, Type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, Type *value) { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetStringStatus, fmi2String)

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String kinds[]) {
    return fmi2OK;
}
fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, "no step is ever pending"); }
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer order[], const fmi2Real values[]) {
    return refuse(c, "a sampled controller has no derivatives");
}
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                        const fmi2Integer order[], fmi2Real values[]) {
    return refuse(c, "a sampled controller has no derivatives");
}
fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t n_unknowns, const fmi2ValueReference knowns[],
                                        size_t n_knowns, const fmi2Real seeds[], fmi2Real values[]) {
    return refuse(c, "a sampled controller has no derivatives");
}
