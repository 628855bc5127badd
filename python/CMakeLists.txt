# The extension module. pip builds it through pyproject.toml. With SIADMM_PYTHON it is built beside everything else,
# and python/ in the build folder can be put on PYTHONPATH.
if(NOT SKBUILD)
  set(Python_EXECUTABLE ${SIADMM_PYTHON})
  execute_process(COMMAND ${SIADMM_PYTHON} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_DIR
                  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT nanobind_DIR)  # the program must still build when that environment has gone
    message(WARNING "siadmm: ${SIADMM_PYTHON} has no nanobind, so the Python package is left out")
    return()
  endif()
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
find_package(nanobind 3.1 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(siadmm_python NB_SUPPRESS_WARNINGS NOMINSIZE ${sources} $<TARGET_OBJECTS:siadmm_providers>)
target_link_libraries(siadmm_python PRIVATE siadmm_report siadmm_study siadmm_cuda OpenMP::OpenMP_CXX)
target_link_options(siadmm_python PRIVATE LINKER:--exclude-libs,ALL)
target_compile_options(siadmm_python PRIVATE -O1)  # nothing here is hot
set_target_properties(siadmm_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY siadmm
                                               UNITY_BUILD ${SIADMM_UNITY} UNITY_BUILD_BATCH_SIZE 0)
if(TARGET nanobind-static)  # each of its dozen sources would parse Python's headers again
  set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ${SIADMM_UNITY} UNITY_BUILD_BATCH_SIZE 0)
endif()

if(SKBUILD)
  install(TARGETS siadmm_python DESTINATION siadmm COMPONENT python)
  install(TARGETS siadmm_program DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT python)
  return()
endif()

file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} siadmm/*.py siadmm/*.pyi siadmm/py.typed)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/siadmm)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${CMAKE_CURRENT_BINARY_DIR}/${module} SYMBOLIC)
endforeach()
