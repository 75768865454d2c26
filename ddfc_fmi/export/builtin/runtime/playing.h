/* An addition to FMI: many steps under inputs that are known beforehand, in one call.

   Threads that play pulses then seldom wait for Python's lock. Each step is that of the three
   standard calls. Returns how many steps were finished; `times_s` has one more value than steps. */
FMI2_Export size_t fmi2FullName(ddfcPlay)(fmi2Component c, size_t steps, const fmi2Real times_s[],
                                          const fmi2ValueReference driven[], size_t n_driven,
                                          const fmi2Real inputs[], const fmi2ValueReference read[],
                                          size_t n_read, fmi2Real outputs[]) {
    for (size_t k = 0; k < steps; k++)
        if (fmi2SetReal(c, driven, n_driven, inputs + k * n_driven) != fmi2OK
            || fmi2DoStep(c, times_s[k], times_s[k + 1] - times_s[k], fmi2True) != fmi2OK
            || fmi2GetReal(c, read, n_read, outputs + k * n_read) != fmi2OK) return k;
    return steps;
}
