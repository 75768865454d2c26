/* Added by ddfc-fmi. In co-simulation, OpenModelica looks for events only at the end of a step.
 * Steps of at most 5 ms bound how late it sees one, whatever step the importer asks for.
 */
#ifndef DDFC_LONGEST_STEP_S
#define DDFC_LONGEST_STEP_S 0.005
#endif

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real start, fmi2Real length, fmi2Boolean no_rollback)
{
  double steps = fmax(1, ceil(length / DDFC_LONGEST_STEP_S - 1e-3)), now = start;
  fmi2Status status = fmi2OK;
  for (double step = 1; step <= steps && status == fmi2OK; step++) {
    double next = step < steps ? start + length * step / steps : start + length;
    status = omc_fmi2DoStep(c, now, next - now, no_rollback);
    now = next;
  }
  return status;
}
