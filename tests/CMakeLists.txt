find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

add_library(siadmm_test_options INTERFACE)
target_link_libraries(siadmm_test_options INTERFACE siadmm_flags GTest::gtest GTest::gmock)
target_compile_definitions(siadmm_test_options INTERFACE SIADMM_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                         SIADMM_SHARED_DIR="${PROJECT_SOURCE_DIR}/../shared")
# The time goes in the code under test, so optimising the tests would only lengthen the build.
target_compile_options(siadmm_test_options INTERFACE -O0 -fno-sanitize=undefined)

# A GoogleTest program, each of whose tests is a test of CTest. Tests run side by side, so their idle threads
# must not spin.
function(siadmm_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} siadmm_test_options GTest::gtest_main)
  gtest_discover_tests(${name} TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT 600 ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()

# The tests in a folder, as one program.
function(siadmm_add_test_folder folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  siadmm_add_test(${folder}_test SOURCES ${sources} LIBRARIES ${ARGN})
  set_target_properties(${folder}_test PROPERTIES UNITY_BUILD ${SIADMM_UNITY})
endfunction()

add_library(siadmm_test_support STATIC support/problems.cpp)
target_link_libraries(siadmm_test_support PUBLIC siadmm_study siadmm_test_options)

# One suite for every back end: linked here with the real ones, and in simt/ with the emulated GPU.
file(GLOB conformance_sources CONFIGURE_DEPENDS conformance/*_test.cpp)
add_library(siadmm_conformance OBJECT ${conformance_sources})
target_link_libraries(siadmm_conformance PUBLIC siadmm_test_support)
set_target_properties(siadmm_conformance PROPERTIES UNITY_BUILD ${SIADMM_UNITY})
siadmm_add_test(conformance_test SOURCES conformance/platforms.cpp LIBRARIES siadmm_conformance siadmm_cuda)

siadmm_add_test_folder(solver siadmm_test_support siadmm_cuda)
siadmm_add_test_folder(study siadmm_test_support siadmm_cuda)
siadmm_add_test_folder(fit siadmm_test_support siadmm_cuda)
siadmm_add_test_folder(readers siadmm_io)
siadmm_add_test_folder(cli siadmm_io)
add_dependencies(cli_test siadmm_program)
target_compile_definitions(cli_test PRIVATE SIADMM_PROGRAM="$<TARGET_FILE:siadmm_program>"
                                            SIADMM_MPIEXEC="${SIADMM_MPIEXEC}" SIADMM_SANITIZE="${SIADMM_SANITIZE}")

# The fuzzers are linked by scripts/fuzz. Compiling them here keeps them from rotting.
add_library(siadmm_fuzzer OBJECT fuzz/table_fuzzer.cpp fuzz/problem_file_fuzzer.cpp fuzz/formula_fuzzer.cpp)
target_link_libraries(siadmm_fuzzer PRIVATE siadmm_io)

# Under the project's warnings, so a new field without a default value fails too.
foreach(program api_1_0 api_1_1 api_1_2)
  add_executable(${program} release/${program}.cpp)
  target_link_libraries(${program} PRIVATE siadmm::siadmm siadmm_flags)
  target_compile_options(${program} PRIVATE -O0)
endforeach()
add_test(NAME release.api_1_0 COMMAND api_1_0)
add_test(NAME release.api_1_2 COMMAND api_1_2)
add_test(NAME release.api_1_1 COMMAND api_1_1 api_1_1_work ${CMAKE_CURRENT_SOURCE_DIR}/release/1.1.0/fit.json)

find_package(Python3 COMPONENTS Interpreter)
if(Python3_FOUND)
  add_test(NAME layers COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/layers_test.py)
endif()

add_subdirectory(${PROJECT_SOURCE_DIR}/examples examples)
foreach(example study logistic sweep compare fit)
  target_link_libraries(example_${example} PRIVATE siadmm_flags)
  add_test(NAME example.${example} COMMAND example_${example})
endforeach()

if(SIADMM_HAVE_CUDA)
  target_compile_definitions(solver_test PRIVATE SIADMM_HAVE_CURAND)
  target_include_directories(solver_test SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  add_subdirectory(simt)
endif()

add_subdirectory(cpu)
add_subdirectory(scripts)
