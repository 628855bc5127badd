# How everything in the project is compiled.

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# The kernels are vectorised and unrolled by hand, so -O3 would only lengthen the build.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

# Below AVX2, kernels in SSSE3 compile sooner and run faster than those in plain C++.
set(has_ssse3 OFF)
if(NOT CMAKE_CROSSCOMPILING AND EXISTS /proc/cpuinfo)
  file(STRINGS /proc/cpuinfo flags REGEX "^flags.* ssse3" LIMIT_COUNT 1)
  string(COMPARE NOTEQUAL "${flags}" "" has_ssse3)
endif()
option(SIADMM_WITH_SSSE3 "Require SSSE3 of the processors that the build will run on" ${has_ssse3})
if(SIADMM_WITH_SSSE3)
  set(SIADMM_BASELINE_FLAG -mssse3)
endif()

add_library(siadmm_flags INTERFACE)
# Inside a project that names no build type, the kernels would otherwise be useless.
target_compile_options(siadmm_flags INTERFACE $<$<AND:$<CONFIG:>,$<COMPILE_LANGUAGE:CXX>>:-O2>)
target_compile_features(siadmm_flags INTERFACE cxx_std_20)
target_include_directories(siadmm_flags INTERFACE ${PROJECT_SOURCE_DIR})

# Contraction is off so that only an explicit multiply-add is fused, whatever the compiler inlines.
set(cxx_flags -ffp-contract=off -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion)
# A switch that leaves out an enumerator would drop a case in silence, so it never compiles.
list(APPEND cxx_flags -Werror=switch)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  list(APPEND cxx_flags -Wno-restrict)  # GCC 12 raises it falsely on "text" + std::string
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND cxx_flags --param=ggc-min-heapsize=1048576)  # collecting less garbage saves a tenth of the compile time
  # These passes take time, and gain nothing that the benchmarks can show.
  list(APPEND cxx_flags -fno-ipa-icf -fno-partial-inlining -fno-devirtualize-speculatively -fno-inline-functions)
endif()
if(SIADMM_WERROR)
  list(APPEND cxx_flags -Werror)
endif()
if(SIADMM_SANITIZE)
  list(APPEND cxx_flags -fsanitize=${SIADMM_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # AddressSanitizer finds what these three would, and they are slow to compile.
  list(APPEND cxx_flags -fno-sanitize=vptr,pointer-overflow,object-size)
  target_link_options(siadmm_flags INTERFACE -fsanitize=${SIADMM_SANITIZE})
endif()
target_compile_options(siadmm_flags INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${cxx_flags}>")
