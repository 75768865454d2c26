/* Added by ddfc-fmi. OpenModelica prints an equation's assert of warning level, where no importer
 * looks. This sends it to the importer's logger.
 */
static void log_warning(FILE_INFO info, const int *equations, const char *format, ...)
{
  char text[1000];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  omc_assert_warning(info, "%s", text);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c)
{
  omc_assert_warning_withEquationIndexes = log_warning;
  return omc_fmi2EnterInitializationMode(c);
}
