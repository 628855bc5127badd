# What this machine has of CUDA: toolkits, cards and a driver. It decides nothing, and works under cmake -P too.
cmake_policy(VERSION 3.25)

if(NOT DEFINED SIADMM_CUDA_FOLDERS)
  set(SIADMM_CUDA_FOLDERS /usr/local /opt)  # where installers put cuda and cuda-X.Y
endif()

# Every nvcc in sight, the likeliest first.
function(siadmm_list_toolkits out)
  set(roots ${CUDAToolkit_ROOT} $ENV{CUDAToolkit_ROOT})
  list(TRANSFORM roots APPEND /bin OUTPUT_VARIABLE folders)
  string(REPLACE : ";" path "$ENV{PATH}")
  list(APPEND folders ${path})

  set(roots $ENV{CUDA_HOME} $ENV{CUDA_PATH})
  foreach(parent IN LISTS SIADMM_CUDA_FOLDERS)
    file(GLOB versions ${parent}/cuda-*)
    list(SORT versions COMPARE NATURAL ORDER DESCENDING)
    list(APPEND roots ${parent}/cuda ${versions})
  endforeach()
  list(TRANSFORM roots APPEND /bin)

  set(found "")
  foreach(folder IN LISTS folders roots)
    if(EXISTS "${folder}/nvcc")
      file(REAL_PATH "${folder}" folder)  # a build keeps its toolkit when the link /usr/local/cuda moves on
      list(APPEND found "${folder}/nvcc")
    endif()
  endforeach()
  list(REMOVE_DUPLICATES found)
  set(${out} "${found}" PARENT_SCOPE)
endfunction()

# Sets `version`, such as 12.4, and `known`, the architectures that it compiles for. Empty if it does not answer.
function(siadmm_ask_toolkit nvcc)
  execute_process(COMMAND ${nvcc} --version OUTPUT_VARIABLE text ERROR_QUIET)
  string(REGEX MATCH "release ([0-9]+\\.[0-9]+)" text "${text}")
  set(version "${CMAKE_MATCH_1}" PARENT_SCOPE)

  execute_process(COMMAND ${nvcc} --list-gpu-code OUTPUT_VARIABLE text ERROR_QUIET)
  string(REGEX MATCHALL "[0-9]+" numbers "${text}")
  list(REMOVE_DUPLICATES numbers)
  list(SORT numbers COMPARE NATURAL)
  set(known "${numbers}" PARENT_SCOPE)
endfunction()

# Sets `cards`, such as 70;86, and `driver`, the newest CUDA that it supports. Either may be empty.
#
# CMake's `native` finds cards by running a program of the toolkit's, which an older driver refuses. nvidia-smi comes
# with the driver.
function(siadmm_ask_driver)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE text ERROR_QUIET TIMEOUT 30)
  string(REGEX MATCHALL "[^\r\n]+" lines "${text}")
  list(FILTER lines INCLUDE REGEX "^ *[0-9]+\\.[0-9] *$")  # its complaints come on standard output too
  list(TRANSFORM lines REPLACE "[ .]" "")
  list(REMOVE_DUPLICATES lines)
  list(SORT lines COMPARE NATURAL)
  set(cards "${lines}" PARENT_SCOPE)

  execute_process(COMMAND nvidia-smi OUTPUT_VARIABLE text ERROR_QUIET TIMEOUT 30)
  string(REGEX MATCH "CUDA[A-Z ]* Version *: *([0-9]+\\.[0-9]+)" text "${text}")
  set(driver "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()

# Run by itself, it prints a text that changes when any of this does, so scripts/build knows to configure again.
if(CMAKE_SCRIPT_MODE_FILE STREQUAL CMAKE_CURRENT_LIST_FILE)
  siadmm_list_toolkits(toolkits)
  foreach(nvcc IN LISTS toolkits)
    file(TIMESTAMP "${nvcc}" installed UTC)
    message(STATUS "${nvcc} ${installed}")
  endforeach()
  siadmm_ask_driver()
  message(STATUS "cards ${cards}, driver ${driver}, $ENV{CUDACXX}, $ENV{CUDAHOSTCXX}, $ENV{CUDAFLAGS}")
endif()
