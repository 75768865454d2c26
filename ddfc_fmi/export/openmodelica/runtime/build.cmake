# The end of the toolchain file, which CMake reads before it compiles an FMU's sources.
# DDFC_RUNTIME is this folder.

# This file only sets names and start values, once, yet optimising it takes longer than all the rest.
file(GLOB ddfc_tables "${CMAKE_SOURCE_DIR}/*_init_fmu.c")
if(ddfc_tables)
  set_source_files_properties(${ddfc_tables} PROPERTIES COMPILE_OPTIONS -O0)
endif()

# omc looks for CVODE in a folder named after the compiler's system, which conda-forge's build lacks.
file(GLOB ddfc_cvode "$ENV{OPENMODELICAHOME}/lib/omc/*sundials_cvode.*")
if(ddfc_cvode)
  set(CVODE_DIRECTORY "$ENV{OPENMODELICAHOME}/lib/omc" CACHE STRING "")
endif()

# Rename the function `name` in the FMU's copy of OpenModelica's runtime to omc_<name>, and append
# `wrapper`, which defines `name` anew. The sources in the FMU then compile to the same binary.
function(ddfc_wrap pattern name wrapper)
  file(GLOB sources "${CMAKE_SOURCE_DIR}/${pattern}")
  foreach(source IN LISTS sources)
    file(READ "${source}" text)
    set(definition "\n([A-Za-z0-9_]+) ${name}\\(")
    if(text MATCHES "${definition}" AND NOT text MATCHES "omc_${name}\\(")
      string(REGEX REPLACE "${definition}" "\nstatic \\1 omc_${name}(" text "${text}")
      file(READ "${DDFC_RUNTIME}/${wrapper}" added)
      file(WRITE "${source}" "${text}\n${added}")
    endif()
  endforeach()
endfunction()

ddfc_wrap(simulation/solver/nonlinearSolverHomotopy.c solveHomotopy keep_solution.c)
ddfc_wrap(simulation/solver/cvode_solver.c cvode_solver_fmi_step skip_empty_step.c)
ddfc_wrap(fmi-export/fmu2_model_interface.c* fmi2ExitInitializationMode watch_relations.c)
ddfc_wrap(fmi-export/fmu2_model_interface.c* fmi2DoStep short_steps.c)
ddfc_wrap(fmi-export/fmu2_model_interface.c* fmi2EnterInitializationMode log_warnings.c)
