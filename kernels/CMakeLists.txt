add_library(siadmm_reference STATIC reference/backend.cpp reference/drawn_table.cpp reference/memory.cpp
                                    reference/row_loop.cpp reference/sparse.cpp reference/steppers.cpp
                                    reference/tape_loop.cpp)
target_link_libraries(siadmm_reference PUBLIC siadmm_flags)
# The cpu back end keeps these phases, so the compiler should vectorise them.
if(NOT SIADMM_SANITIZE)
  set_source_files_properties(reference/backend.cpp reference/row_loop.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
endif()

add_library(siadmm_cpu STATIC cpu/backend.cpp cpu/crew.cpp cpu/memory.cpp cpu/self_check.cpp cpu/shape.cpp)
target_link_libraries(siadmm_cpu PUBLIC siadmm_reference PRIVATE siadmm_check hwy::hwy OpenMP::OpenMP_CXX)
if(NOT SIADMM_BASELINE_FLAG)
  set(unused_portable_set "HWY_SSSE3|")
endif()
# The kernels keep vectors in arrays, which rules out sets without a fixed width, and need 64-bit lanes
# beside 32-bit ones, which Highway's EMU128 has and its one-lane fallback has not. EMU128, SSSE3 and SSE4 give
# the same bits, so one of them serves as the portable set.
target_compile_definitions(
  siadmm_cpu PRIVATE HWY_BROKEN_EMU128=0
  "HWY_DISABLED_TARGETS=(HWY_SSE4|${unused_portable_set}HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
target_compile_options(siadmm_cpu PRIVATE ${SIADMM_BASELINE_FLAG})
if(SIADMM_SANITIZE)
  # Instrumented kernels take minutes for each instruction set, so only this processor's is built.
  target_compile_definitions(siadmm_cpu PRIVATE HWY_COMPILE_ONLY_STATIC)
  target_compile_options(siadmm_cpu PRIVATE -march=native)
  target_compile_options(siadmm_reference PRIVATE -O2)
endif()
# Without this, GCC on x86 leaves independent chains of instructions one after the other.
target_compile_options(siadmm_cpu PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
# A loss's comparisons become vector selections only if they may not trap. No value changes.
target_compile_options(siadmm_cpu PRIVATE -fno-trapping-math)
set_target_properties(siadmm_reference siadmm_cpu PROPERTIES UNITY_BUILD ${SIADMM_UNITY})

# Highway compiles a file by including it again for each instruction set, so CMake's own unity build cannot join them.
function(siadmm_add_vector_unit name)
  set(sources ${ARGN})
  list(TRANSFORM sources REPLACE "(.+)" "cpu/\\1.cpp")
  if(SIADMM_UNITY AND ARGC GREATER 2)
    list(TRANSFORM sources REPLACE "(.+)" "#include \"kernels/\\1\"\n" OUTPUT_VARIABLE includes)
    set(sources ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
    set(itself "#undef HWY_TARGET_INCLUDE\n#define HWY_TARGET_INCLUDE <${name}.cpp>\n")
    string(CONCAT text "${itself}" "#include <hwy/foreach_target.h>\n" ${includes} "${itself}")
    file(CONFIGURE OUTPUT ${sources} CONTENT "${text}")
  endif()
  target_sources(siadmm_cpu PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})
endfunction()
siadmm_add_vector_unit(loops gaussian_loop sadm_loop dsa_loop table_loop multiply minibatch_loop drawn_table row_phases
                             saga_loop tape_loop)
siadmm_add_vector_unit(blocks blocked_loop)  # alone, since a test replaces it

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
