# Enables CUDA if there is a toolkit that works. Sets SIADMM_HAVE_CUDA and SIADMM_CUDA_SUMMARY, and defines
# siadmm_set_architectures().
set(SIADMM_CUDA_CARDS all CACHE STRING
  "Unless CMAKE_CUDA_ARCHITECTURES is given: all; own (without a card, a cluster's); one (without, the oldest); or none")
if(NOT SIADMM_CUDA_CARDS MATCHES "^(all|own|one|none)$")
  message(FATAL_ERROR "siadmm: SIADMM_CUDA_CARDS must be all, own, one or none, not ${SIADMM_CUDA_CARDS}")
endif()

set(SIADMM_HAVE_CUDA OFF)
if(NOT SIADMM_WITH_CUDA)
  set(SIADMM_CUDA_SUMMARY "no CUDA (SIADMM_WITH_CUDA is off)")
  return()
elseif(SIADMM_CUDA_CARDS STREQUAL none)
  set(SIADMM_CUDA_SUMMARY "no CUDA (this machine has neither a card nor Slurm; scripts/build adds it)")
  return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/CudaChoice.cmake)

if(NOT "$ENV{CUDAARCHS}" STREQUAL "")
  set(CMAKE_CUDA_ARCHITECTURES "$ENV{CUDAARCHS}" CACHE STRING "CUDA architectures")
endif()
set(siadmm_given "${CMAKE_CUDA_ARCHITECTURES}")
if(siadmm_given STREQUAL "${SIADMM_CHOSEN_SPELLING}")
  set(siadmm_given "")
endif()
if(NOT CMAKE_CUDA_COMPILER)
  unset(CMAKE_CUDA_COMPILER CACHE)  # check_language() leaves a NOTFOUND there for good
endif()

siadmm_choose_cuda("${siadmm_given}")
if(NOT siadmm_nvcc)
  return()
endif()

# CMake examines a compiler once, and FindCUDAToolkit caches every path. Both must forget a toolkit that is replaced.
list(GET siadmm_nvcc 0 siadmm_nvcc_path)
if(SIADMM_CHOSEN_NVCC AND NOT CMAKE_CUDA_COMPILER_LOADED
   AND NOT "${siadmm_nvcc_path} ${siadmm_cuda_version}" STREQUAL "${SIADMM_CHOSEN_NVCC} ${SIADMM_CHOSEN_VERSION}")
  file(REMOVE ${CMAKE_BINARY_DIR}/CMakeFiles/${CMAKE_VERSION}/CMakeCUDACompiler.cmake)
  get_cmake_property(siadmm_stale CACHE_VARIABLES)
  list(FILTER siadmm_stale INCLUDE REGEX "^(CUDA_|CUDAToolkit_)")
  list(REMOVE_ITEM siadmm_stale CUDAToolkit_ROOT)
  foreach(name IN LISTS siadmm_stale)
    unset(${name} CACHE)
  endforeach()
  unset(SIADMM_CHOSEN_ARCHITECTURES CACHE)
endif()
set(SIADMM_CHOSEN_NVCC "${siadmm_nvcc_path}" CACHE INTERNAL "")
set(SIADMM_CHOSEN_VERSION ${siadmm_cuda_version} CACHE INTERNAL "")

list(GET siadmm_architectures 0 siadmm_oldest)
if(siadmm_given STREQUAL "")
  # No user spells a list like this, so the next run knows it for ours.
  list(TRANSFORM siadmm_architectures APPEND -real OUTPUT_VARIABLE siadmm_spelling)
  list(APPEND siadmm_spelling ${siadmm_oldest}-virtual)
  set(CMAKE_CUDA_ARCHITECTURES "${siadmm_spelling}" CACHE STRING "CUDA architectures" FORCE)
  set(SIADMM_CHOSEN_SPELLING "${siadmm_spelling}" CACHE INTERNAL "")
  set(SIADMM_CHOSEN_ARCHITECTURES "${siadmm_architectures}" CACHE INTERNAL "")
endif()

set(CMAKE_CUDA_COMPILER ${siadmm_nvcc})
list(GET siadmm_architectures 0 CMAKE_CUDA_ARCHITECTURES)  # enough for CMake's own trials
enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)
set(SIADMM_HAVE_CUDA ON)

# This level is for the host's half of a .cu file, which only launches kernels.
string(REPLACE -O3 -O1 CMAKE_CUDA_FLAGS_RELEASE "${CMAKE_CUDA_FLAGS_RELEASE}")

# CMake learnt nvcc's flag for C++20 in 3.25.2.
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()

# CMake would compile the source again for each architecture. The kernels use nothing newer than the oldest has, so
# its PTX serves them all, and only the assembler runs again.
function(siadmm_set_architectures target)
  if(NOT siadmm_cuda_is_auto)
    set_target_properties(${target} PROPERTIES CUDA_ARCHITECTURES "${siadmm_architectures}")
    return()
  endif()
  list(JOIN siadmm_architectures ",sm_" codes)
  set(flag "--generate-code=arch=compute_${siadmm_oldest},code=[compute_${siadmm_oldest},sm_${codes}]")
  set_target_properties(${target} PROPERTIES CUDA_ARCHITECTURES OFF)
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${flag}>")
endfunction()
