/* Added by ddfc-fmi. OpenModelica's event indicators have two gaps:
 * - They are computed after the derivatives only, so one that tests any other variable is stale.
 * - A condition such as `time >= a and time < b` has one indicator, so a step that spans a and b
 *   shows no change. ddfcGetRelations gives the sign of each comparison by itself.
 */
static int (*omc_indicators)(DATA *, threadData_t *, double *);

static int fresh_indicators(DATA *data, threadData_t *threadData, double *indicators)
{
  data->callback->function_ZeroCrossingsEquations(data, threadData);
  /* The equations use relationsPre until the next event, which computes all relations anew. */
  data->callback->function_updateRelations(data, threadData, 1);
  return omc_indicators(data, threadData, indicators);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
  fmi2Status status = omc_fmi2ExitInitializationMode(c);
  if (status == fmi2OK && !omc_indicators) { /* all instances share the callbacks */
    DATA *data = ((ModelInstance *)c)->fmuData;
    omc_indicators = data->callback->function_ZeroCrossings;
    data->callback->function_ZeroCrossings = fresh_indicators;
  }
  return status;
}

#ifdef FMI2_OVERRIDE_FUNCTION_PREFIX
/* Return the number of relations. Fill `signs`, if given, as of the last fmi2GetEventIndicators. */
FMI2_Export int ddfcGetRelations(fmi2Component c, fmi2Real signs[])
{
  DATA *data = ((ModelInstance *)c)->fmuData;
  for (long i = 0; signs && i < data->modelData->nRelations; i++)
    signs[i] = data->simulationInfo->relations[i] ? 1 : -1;
  return (int)data->modelData->nRelations;
}
#endif
