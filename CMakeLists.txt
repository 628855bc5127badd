cmake_minimum_required(VERSION 3.25)

# Those who come through pip may never have compiled anything. pip names Python's own compiler in CXX.
if(SKBUILD AND NOT CMAKE_CXX_COMPILER)
  string(REGEX MATCH "^[^ ]+" siadmm_named_compiler "$ENV{CXX}")
  find_program(siadmm_any_compiler NAMES ${siadmm_named_compiler} c++ g++ clang++ NO_CACHE)
  if(NOT siadmm_any_compiler)
    message(FATAL_ERROR "siadmm: there is no C++ compiler. On Debian or Ubuntu, run\n  sudo apt-get install g++")
  endif()
endif()

project(
  siadmm
  VERSION 1.3.0
  DESCRIPTION "Stochastic inexact ADMM, batched over replications on CPUs and GPUs"
  LANGUAGES CXX)

option(SIADMM_WITH_CUDA "Build the CUDA back end if nvcc is found" ON)
option(SIADMM_WITH_MPI "Share work between ranks if MPI is found" ON)
option(SIADMM_BUILD_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(SIADMM_BUILD_BENCH "Build the benchmarks" OFF)
option(SIADMM_WERROR "Treat warnings as errors" OFF)
option(SIADMM_UNITY "Compile each layer in a few large units: faster from scratch, slower to edit" ON)
set(SIADMM_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")
set(SIADMM_PYTHON "" CACHE STRING "A Python with nanobind, for which to build the package in the build folder")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Options.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Cuda.cmake)

add_subdirectory(kernels)
add_subdirectory(host)
if(SIADMM_PYTHON OR (SKBUILD AND PROJECT_IS_TOP_LEVEL))
  add_subdirectory(python)
endif()

if(SIADMM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  if(TARGET siadmm_python)
    add_subdirectory(tests/python)
  endif()
endif()
if(SIADMM_BUILD_BENCH)
  add_subdirectory(bench)
endif()

include(cmake/Install.cmake)
include(cmake/Found.cmake)
