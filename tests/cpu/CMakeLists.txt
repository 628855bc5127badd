siadmm_add_test(cpu_test SOURCES blocks_test.cpp crew_test.cpp fusing_test.cpp shape_test.cpp LIBRARIES siadmm_cpu)
set_target_properties(cpu_test PROPERTIES UNITY_BUILD ${SIADMM_UNITY})

# The real program, but for one kernel that the linker finds here first.
add_executable(siadmm_with_a_fault planted_fault.cpp $<TARGET_OBJECTS:siadmm_program>)
target_link_libraries(siadmm_with_a_fault PRIVATE siadmm_cli siadmm_study siadmm_cuda)
target_compile_options(siadmm_with_a_fault PRIVATE -O0)
add_test(NAME cpu.planted_fault
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/planted_fault_test.sh $<TARGET_FILE:siadmm_with_a_fault>)
