# A test of CTest for each file, on the package in the build folder.
file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  get_filename_component(name ${file} NAME_WE)
  add_test(NAME python.${name} COMMAND ${SIADMM_PYTHON} -B -m pytest -q -rs ${file})
  set_tests_properties(python.${name} PROPERTIES TIMEOUT 600 ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python;SIADMM_PROGRAM=$<TARGET_FILE:siadmm_program>;OMP_WAIT_POLICY=passive")
endforeach()
