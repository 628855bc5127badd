# The build's and the card's scripts, run against stand-in tools.
find_package(Python3 3.11 COMPONENTS Interpreter)
if(NOT Python3_FOUND)
  message(WARNING "siadmm: without Python 3.11, the scripts are not tested")
  return()
endif()

foreach(name cuda_choice cuda_sources gpu_check)
  add_test(NAME scripts.${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
endforeach()
add_test(NAME scripts.build
         COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/build_test.py ${CUDAToolkit_NVCC_EXECUTABLE})

# Installing leaves their RUNPATH as it is.
add_test(NAME scripts.runpath
         COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/runpath_test.py ${CMAKE_READELF}
                 $<TARGET_FILE:siadmm_program> $<TARGET_FILE:siadmm>)
if(TARGET siadmm_python)
  add_test(NAME python.runpath
           COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/runpath_test.py ${CMAKE_READELF}
                   $<TARGET_FILE:siadmm_python>)
endif()
