add_executable(siadmm_timer timer.cpp fit_timer.cpp plain_loop.cpp vector_peak.cpp)
target_link_libraries(siadmm_timer PRIVATE siadmm_study siadmm_cuda)
set_target_properties(siadmm_timer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# The peer gets the flags that its author would give it. The shipped kernels are linked as they are shipped.
set_source_files_properties(plain_loop.cpp vector_peak.cpp PROPERTIES COMPILE_OPTIONS "-O3;-march=native;-ffp-contract=fast")
# GCC 12 takes the undefined vectors of its own AVX-512 header for uninitialised ones.
set_property(SOURCE plain_loop.cpp APPEND PROPERTY COMPILE_OPTIONS -Wno-maybe-uninitialized)
# Eigen compiled for this processor must not be merged, at link time, with the Eigen of the shipped code.
set_source_files_properties(plain_loop.cpp PROPERTIES COMPILE_DEFINITIONS Eigen=NativeEigen)

add_executable(siadmm_tiny_call tiny_call.cpp)
target_link_libraries(siadmm_tiny_call PRIVATE siadmm_study siadmm_cuda)
set_target_properties(siadmm_tiny_call PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_executable(siadmm_drift_rates drift_rates.cpp)
target_link_libraries(siadmm_drift_rates PRIVATE siadmm::siadmm siadmm_flags)
set_target_properties(siadmm_drift_rates PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
