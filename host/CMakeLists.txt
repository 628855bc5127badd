find_package(Threads REQUIRED)
if(SIADMM_WITH_MPI)
  set(MPI_CXX_SKIP_MPICXX ON CACHE BOOL "Leave out the old C++ bindings of MPI")
  find_package(MPI COMPONENTS CXX)
endif()

configure_file(include/siadmm/version.hpp.in include/siadmm/version.hpp)

# The method files are compiled in, so that an installed program needs no folder of them.
foreach(name prox-sgd rda adagrad opg-admm rda-admm svrg-admm asvrg-admm)
  set(file ${PROJECT_SOURCE_DIR}/methods/${name}.toml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(READ ${file} text)
  string(APPEND rival_texts "std::pair{\"${name}\", R\"toml(${text})toml\"},\n")
endforeach()
configure_file(io/rival_texts.hpp.in include/io/rival_texts.hpp @ONLY)

add_library(siadmm_host INTERFACE)
target_include_directories(siadmm_host INTERFACE ${CMAKE_CURRENT_SOURCE_DIR} include ${CMAKE_CURRENT_BINARY_DIR}/include)
target_link_libraries(siadmm_host INTERFACE siadmm_flags fmt::fmt)
# Eigen's own threads would make its sums depend on their number.
target_compile_definitions(siadmm_host INTERFACE EIGEN_DONT_PARALLELIZE)

# Eigen and JSON take far longer to parse than our code, so a library is compiled as one unit, from the folder of its
# layer and those that it is given WITH.
function(siadmm_add_layer layer)
  cmake_parse_arguments(PARSE_ARGV 1 own "" "" "WITH;PUBLIC;PRIVATE")
  set(patterns ${layer} ${own_WITH})
  list(TRANSFORM patterns APPEND /*.cpp)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "/main.cpp$")
  add_library(siadmm_${layer} STATIC ${sources})
  target_link_libraries(siadmm_${layer} PUBLIC ${own_PUBLIC} PRIVATE ${own_PRIVATE})
  set_target_properties(siadmm_${layer} PROPERTIES UNITY_BUILD ${SIADMM_UNITY} UNITY_BUILD_BATCH_SIZE 0)
endfunction()

siadmm_add_layer(options WITH compat PUBLIC siadmm_host)
siadmm_add_layer(problem WITH formula PUBLIC siadmm_options Eigen3::Eigen PRIVATE hwy::hwy)
siadmm_add_layer(io PUBLIC siadmm_options nlohmann_json::nlohmann_json
                    PRIVATE FastFloat::fast_float tomlplusplus::tomlplusplus ZLIB::ZLIB BZip2::BZip2 LibLZMA::LibLZMA)
siadmm_add_layer(solver WITH plan fit measure PUBLIC siadmm_problem siadmm_kernels siadmm_io
                        PRIVATE OpenMP::OpenMP_CXX Threads::Threads)
siadmm_add_layer(study WITH runner PUBLIC siadmm_solver PRIVATE Threads::Threads)
siadmm_add_layer(report PUBLIC siadmm_io)
siadmm_add_layer(cli PUBLIC siadmm_report PRIVATE CLI11::CLI11)

# Highway compiles this file by including it again for each of the cpu back end's instruction sets.
get_target_property(instruction_sets siadmm_cpu COMPILE_DEFINITIONS)
set_source_files_properties(problem/products.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_DEFINITIONS "${instruction_sets}"
                                                            COMPILE_OPTIONS "${SIADMM_BASELINE_FLAG}")

# Little in these layers is hot, and the templates of CLI11 and JSON are slow to optimise.
target_compile_options(siadmm_cli PRIVATE -Og)
target_compile_options(siadmm_report PRIVATE -Og)
if(SIADMM_SANITIZE)
  set_source_files_properties(problem/products.cpp PROPERTIES COMPILE_OPTIONS -march=native)  # as the kernels are
else()
  foreach(layer options study)
    target_compile_options(siadmm_${layer} PRIVATE -O1)
  endforeach()
endif()

if(SIADMM_WITH_MPI AND MPI_CXX_FOUND)
  set(SIADMM_MPIEXEC ${MPIEXEC_EXECUTABLE} PARENT_SCOPE)
  target_link_libraries(siadmm_study PRIVATE MPI::MPI_CXX)
  target_compile_definitions(siadmm_study PRIVATE SIADMM_HAVE_MPI=1)
else()
  target_compile_definitions(siadmm_study PRIVATE SIADMM_HAVE_MPI=0)
endif()

add_executable(siadmm_program cli/main.cpp)
target_link_libraries(siadmm_program PRIVATE siadmm_cli siadmm_study siadmm_cuda)
set_target_properties(siadmm_program PROPERTIES OUTPUT_NAME siadmm RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The library exports the public API alone, so its users need none of our dependencies' headers.
add_library(siadmm SHARED)
foreach(layer options problem solver io study)
  target_sources(siadmm PRIVATE $<TARGET_OBJECTS:siadmm_${layer}>)
endforeach()
add_library(siadmm::siadmm ALIAS siadmm)
target_link_libraries(siadmm PRIVATE siadmm_study siadmm_cuda)
target_link_options(siadmm PRIVATE LINKER:--exclude-libs,ALL)
target_compile_features(siadmm PUBLIC cxx_std_20)
file(GLOB public_headers CONFIGURE_DEPENDS include/siadmm/*.hpp)
target_sources(
  siadmm PUBLIC FILE_SET HEADERS BASE_DIRS include ${CMAKE_CURRENT_BINARY_DIR}/include
  FILES ${public_headers} ${CMAKE_CURRENT_BINARY_DIR}/include/siadmm/version.hpp)
set_target_properties(siadmm PROPERTIES LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
