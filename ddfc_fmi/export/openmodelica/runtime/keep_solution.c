/* Added by ddfc-fmi. When the first guess solves a nonlinear system already, OpenModelica 1.26 and
 * 1.27 return an older vector, at first all zeros: a bus at 0 V, or a resistance of 0. Their own
 * simulation then reads the solution back from the model's variables. This makes an FMU do so too.
 */
NLS_SOLVER_STATUS solveHomotopy(DATA *data, threadData_t *threadData, NONLINEAR_SYSTEM_DATA *system)
{
  NLS_SOLVER_STATUS status = omc_solveHomotopy(data, threadData, system);
  if (status == NLS_SOLVED && !system->initHomotopy)
    system->getIterationVars(data, system->nlsx);
  return status;
}
