cmake_minimum_required(VERSION 3.25)
project(
  siadmm
  VERSION 1.1.0
  DESCRIPTION "Stochastic inexact ADMM, batched over replications on CPUs and GPUs"
  LANGUAGES CXX)

option(SIADMM_WITH_CUDA "Build the CUDA back end if nvcc is found" ON)
option(SIADMM_WITH_MPI "Share work between ranks if MPI is found" ON)
option(SIADMM_BUILD_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(SIADMM_BUILD_BENCH "Build the benchmarks" OFF)
option(SIADMM_WERROR "Treat warnings as errors" OFF)
option(SIADMM_UNITY "Compile each layer in a few large units: faster from scratch, slower to edit" ON)
set(SIADMM_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Options.cmake)
include(cmake/Cuda.cmake)

add_subdirectory(kernels)
add_subdirectory(host)

if(SIADMM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SIADMM_BUILD_BENCH)
  add_subdirectory(bench)
endif()

include(cmake/Install.cmake)
include(cmake/Found.cmake)
