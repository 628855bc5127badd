# A project outside the tree that fetches siadmm from git. tests/package/check builds it.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

include(FetchContent)
# Laid out as a checkout is, and compiled from its build folder, it can reuse what a compiler cache has of one.
FetchContent_Declare(siadmm GIT_REPOSITORY ${SIADMM_URL} GIT_TAG ${SIADMM_COMMIT}
                     SOURCE_DIR ${SIADMM_FOLDER} BINARY_DIR ${SIADMM_FOLDER}/build PATCH_COMMAND mkdir -p build)
set(CMAKE_CXX_COMPILER_LAUNCHER env -C ${SIADMM_FOLDER}/build ${CMAKE_CXX_COMPILER_LAUNCHER})
FetchContent_MakeAvailable(siadmm)
unset(CMAKE_CXX_COMPILER_LAUNCHER)

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE siadmm::siadmm)
