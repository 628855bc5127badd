# The CUDA back end's own sources, compiled by the host's compiler against a double of a GPU (machine.hpp).
find_package(Boost CONFIG QUIET COMPONENTS context)
if(NOT Boost_FOUND)
  message(WARNING "siadmm: without Boost.Context (libboost-context-dev), no test runs the kernels on the CPU")
  return()
endif()

get_target_property(cuda_directory siadmm_cuda SOURCE_DIR)
get_target_property(cuda_sources siadmm_cuda SOURCES)
list(FILTER cuda_sources EXCLUDE REGEX "^presence.cpp$|/unity.cu$")
list(TRANSFORM cuda_sources PREPEND ${cuda_directory}/)
set(kernel_sources ${cuda_sources})
list(FILTER kernel_sources INCLUDE REGEX "\\.cu$")
set_source_files_properties(${kernel_sources} PROPERTIES LANGUAGE CXX)
set_source_files_properties(fiber.cpp scheduler.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=thread)

add_library(siadmm_simt STATIC ${cuda_sources} cublas_api.cpp fiber.cpp memory.cpp runtime_api.cpp scheduler.cpp)
target_sources(siadmm_simt PRIVATE libraries.cpp)
set_target_properties(siadmm_simt PROPERTIES UNITY_BUILD ${SIADMM_UNITY} UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(cublas_api.cpp libraries.cpp memory.cpp runtime_api.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(siadmm_simt PUBLIC siadmm_check PRIVATE Boost::context)
list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE thrust_directories)
target_include_directories(siadmm_simt SYSTEM PUBLIC include ${CUDAToolkit_INCLUDE_DIRS} ${thrust_directories})
target_compile_definitions(siadmm_simt PRIVATE
  THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP SIADMM_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}")
target_compile_definitions(siadmm_simt PUBLIC CUDA_API_PER_THREAD_DEFAULT_STREAM=1)
# Shared memory holds floats and doubles in turn. Higher optimisation costs more time than it saves.
target_compile_options(siadmm_simt PUBLIC -Wno-unknown-pragmas -fno-strict-aliasing PRIVATE -O1)

siadmm_add_test(simt_conformance_test SOURCES choice_test.cpp iteration_test.cpp platforms.cpp sharing_test.cpp
                workload_test.cpp
                LIBRARIES siadmm_conformance siadmm_solver siadmm_simt)

set(own_tests blocked_test.cpp double_test.cpp errors_test.cpp plan_test.cpp self_check_test.cpp stream_test.cpp
              sum_test.cpp traffic_test.cpp)
siadmm_add_test(simt_test SOURCES ${own_tests} LIBRARIES siadmm_simt)
set_target_properties(simt_test PROPERTIES UNITY_BUILD ${SIADMM_UNITY} UNITY_BUILD_BATCH_SIZE 0)
# scripts/tidy.py lends this file's flags to the sources that a build leaves out.
set_source_files_properties(double_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Every kernel in every shape, with nothing else of the project to build: for ThreadSanitizer.
if(SIADMM_SANITIZE MATCHES thread)
  siadmm_add_test(simt_race_test
    SOURCES blocked_test.cpp double_test.cpp race_setup.cpp ../conformance/loops_test.cpp
            ../conformance/minibatch_test.cpp ../conformance/phases_test.cpp
    LIBRARIES siadmm_simt)
endif()
