/* An FMI 2 model-exchange FMU in source form: 200 d(df)/dt = u - 100 df + shed - load.
 * 10 MW of load arrives at 0.57 s. Below -0.05 Hz a relay sheds it. Like OpenModelica's FMUs,
 * it refreshes its output only when something is set. */
#define FMI2_FUNCTION_PREFIX relay_
#include <stdlib.h>
#include "fmi2Functions.h"

typedef struct {
    double time, df, u, load, shed, output;
    int in_event;
    fmi2CallbackLogger log;
} Model;

#define M ((Model *)c)
#define REFS fmi2Component c, const fmi2ValueReference vr[], size_t n
#define DOES(name, arguments, body) fmi2Status name arguments { body; return fmi2OK; }
#define LACKS(name, arguments) fmi2Status name arguments { return fmi2Error; }

const char *fmi2GetTypesPlatform(void) { return "default"; }
const char *fmi2GetVersion(void) { return "2.0"; }
void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *calls, fmi2Boolean shown, fmi2Boolean on) {
    Model *model = calls->allocateMemory(1, sizeof(Model));
    model->log = calls->logger;
    model->in_event = 1;
    return model;
}

fmi2Status fmi2SetReal(REFS, const fmi2Real value[]) {
    if (!M->in_event) return fmi2Error; /* a jump outside event mode */
    M->u = value[0];
    return fmi2OK;
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rate[], size_t n) {
    if (M->u > 500) {
        M->log(NULL, "relay", fmi2Error, "error", "%g MW is too much for %s", M->u, "bus 4");
        return fmi2Error;
    }
    rate[0] = (M->u - 100 * M->df + M->shed - M->load) / 200;
    M->output = -1;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    if (M->time == 0.57) M->load = 10;
    if (M->df <= -0.05) M->shed = 10;
    *info = (fmi2EventInfo){.nextEventTimeDefined = M->time < 0.57, .nextEventTime = 0.57};
    return fmi2OK;
}

DOES(fmi2GetReal, (REFS, fmi2Real value[]), while (n--) value[n] = M->output)
DOES(fmi2SetTime, (fmi2Component c, fmi2Real time), M->time = time)
DOES(fmi2SetContinuousStates, (fmi2Component c, const fmi2Real x[], size_t n), M->output = M->df = *x)
DOES(fmi2GetContinuousStates, (fmi2Component c, fmi2Real x[], size_t n), *x = M->df)
DOES(fmi2GetNominalsOfContinuousStates, (fmi2Component c, fmi2Real x[], size_t n), *x = 1)
DOES(fmi2GetEventIndicators, (fmi2Component c, fmi2Real z[], size_t n), *z = M->df + 0.05)
DOES(fmi2EnterEventMode, (fmi2Component c), M->in_event = 1)
DOES(fmi2EnterContinuousTimeMode, (fmi2Component c), M->in_event = 0)
DOES(fmi2CompletedIntegratorStep, (fmi2Component c, fmi2Boolean b, fmi2Boolean *e, fmi2Boolean *t), )
DOES(fmi2SetupExperiment, (fmi2Component c, int a, double b, double d, int e, double f), )
DOES(fmi2EnterInitializationMode, (fmi2Component c), )
DOES(fmi2ExitInitializationMode, (fmi2Component c), )
DOES(fmi2Terminate, (fmi2Component c), )
LACKS(fmi2Reset, (fmi2Component c))
LACKS(fmi2SetDebugLogging, (fmi2Component c, fmi2Boolean on, size_t n, const fmi2String names[]))
LACKS(fmi2GetInteger, (REFS, fmi2Integer value[]))
LACKS(fmi2GetBoolean, (REFS, fmi2Boolean value[]))
LACKS(fmi2GetString, (REFS, fmi2String value[]))
LACKS(fmi2SetInteger, (REFS, const fmi2Integer value[]))
LACKS(fmi2SetBoolean, (REFS, const fmi2Boolean value[]))
LACKS(fmi2SetString, (REFS, const fmi2String value[]))
LACKS(fmi2GetFMUstate, (fmi2Component c, fmi2FMUstate *state))
LACKS(fmi2SetFMUstate, (fmi2Component c, fmi2FMUstate state))
LACKS(fmi2FreeFMUstate, (fmi2Component c, fmi2FMUstate *state))
LACKS(fmi2SerializedFMUstateSize, (fmi2Component c, fmi2FMUstate state, size_t *size))
LACKS(fmi2SerializeFMUstate, (fmi2Component c, fmi2FMUstate state, fmi2Byte data[], size_t size))
LACKS(fmi2DeSerializeFMUstate, (fmi2Component c, const fmi2Byte data[], size_t n, fmi2FMUstate *state))
LACKS(fmi2GetDirectionalDerivative,
      (REFS, const fmi2ValueReference known[], size_t m, const fmi2Real seed[], fmi2Real out[]))
