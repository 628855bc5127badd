find_package(hwy 1.0.3 CONFIG REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

add_library(siadmm_reference STATIC reference/backend.cpp reference/memory.cpp reference/steppers.cpp)
target_sources(siadmm_reference PRIVATE reference/drawn_table.cpp reference/row_loop.cpp reference/sparse.cpp)
target_link_libraries(siadmm_reference PUBLIC siadmm_flags)
# The cpu back end keeps these phases, so the compiler should vectorise them.
if(NOT SIADMM_SANITIZE)
  set_source_files_properties(reference/backend.cpp reference/row_loop.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
endif()

add_library(
  siadmm_cpu STATIC
  cpu/backend.cpp cpu/blocked_loop.cpp cpu/crew.cpp cpu/dsa_loop.cpp cpu/fusing_backend.cpp cpu/gaussian_loop.cpp
  cpu/memory.cpp cpu/minibatch_loop.cpp cpu/multiply.cpp cpu/row_phases.cpp cpu/sadm_loop.cpp cpu/self_check.cpp
  cpu/drawn_table.cpp cpu/shape.cpp cpu/table_loop.cpp)
target_link_libraries(siadmm_cpu PUBLIC siadmm_reference PRIVATE siadmm_check hwy::hwy OpenMP::OpenMP_CXX)
# The kernels keep vectors in arrays, which rules out sets without a fixed width, and need 64-bit lanes
# beside 32-bit ones, which Highway's portable EMU128 has and its one-lane fallback has not.
target_compile_definitions(
  siadmm_cpu PRIVATE HWY_BROKEN_EMU128=0
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Without this, GCC on x86 leaves independent chains of instructions one after the other.
target_compile_options(siadmm_cpu PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
# A loss's comparisons become vector selections only if they may not trap. No value changes.
target_compile_options(siadmm_cpu PRIVATE -fno-trapping-math)
# Highway compiles a file by including it again for each instruction set.
set_target_properties(siadmm_cpu PROPERTIES UNITY_BUILD OFF)

# cuda::probe and cuda::open are left for the final link: the real back end, its absence, or the tests' double.
# The list that names them goes into that link as an object, so that it precedes whichever archive has them.
add_library(siadmm_providers OBJECT providers.cpp)
target_link_libraries(siadmm_providers PRIVATE siadmm_flags)
add_library(siadmm_kernels INTERFACE)
target_link_libraries(siadmm_kernels INTERFACE siadmm_cpu)
target_sources(siadmm_kernels INTERFACE
  "$<$<IN_LIST:$<TARGET_PROPERTY:TYPE>,EXECUTABLE;SHARED_LIBRARY>:$<TARGET_OBJECTS:siadmm_providers>>")

add_subdirectory(cuda)
add_subdirectory(check)
