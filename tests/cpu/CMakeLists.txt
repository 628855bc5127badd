siadmm_add_test(cpu_test SOURCES blocks_test.cpp crew_test.cpp fusing_test.cpp shape_test.cpp LIBRARIES siadmm_cpu)
set_target_properties(cpu_test PROPERTIES UNITY_BUILD ${SIADMM_UNITY})
