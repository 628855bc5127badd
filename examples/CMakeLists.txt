# Builds inside siadmm's tree, or alone against an installed siadmm.
cmake_minimum_required(VERSION 3.25)
project(siadmm_examples LANGUAGES CXX)

if(NOT TARGET siadmm::siadmm)
  find_package(siadmm 1.0 REQUIRED)
endif()

foreach(example study logistic sweep compare fit)
  add_executable(example_${example} ${example}.cpp)
  target_link_libraries(example_${example} PRIVATE siadmm::siadmm)
endforeach()
