add_library(siadmm_check STATIC check.cpp instances.cpp)
target_link_libraries(siadmm_check PUBLIC siadmm_reference)
target_link_libraries(siadmm_kernels INTERFACE siadmm_check)
set_target_properties(siadmm_check PROPERTIES UNITY_BUILD ${SIADMM_UNITY})
