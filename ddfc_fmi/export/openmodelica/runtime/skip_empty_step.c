/* Added by ddfc-fmi. A tick of sample() may fall a rounding error before the end of a step, and
 * CVODE refuses the rest as too short. The states do not move in that time.
 */
#ifdef OMC_FMI_RUNTIME
int cvode_solver_fmi_step(ModelInstance *comp, double next, double *states)
{
  double now = comp->fmuData->localData[0]->timeValue;
  if (next - now > 1e-13 * (1 + (now < 0 ? -now : now)))
    return omc_cvode_solver_fmi_step(comp, next, states);
  /* The caller forgets an event after this step, so keep the restart that it calls for. */
  if (comp->solverInfo->didEventStep)
    ((CVODE_SOLVER *)comp->solverInfo->solverData)->isInitialized = 0;
  return 0;
}
#endif
