# cmake --install, find_package(siadmm), and the .deb and tarball of CPack.
include(CMakePackageConfigHelpers)

# To make room for another RUNPATH at installation, CMake would end the build's with an empty entry, which makes the
# loader search the working directory. These keep one RUNPATH throughout: the folders of the libraries that they link.
foreach(target siadmm_program siadmm siadmm_python)
  if(TARGET ${target})
    set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)
  endif()
endforeach()

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/siadmm)
install(TARGETS siadmm_program)
install(TARGETS siadmm EXPORT siadmm FILE_SET HEADERS)
# The library hides its dependencies, so the exported target is the whole package.
install(EXPORT siadmm NAMESPACE siadmm:: FILE siadmmConfig.cmake DESTINATION ${package_directory})
write_basic_package_version_file(siadmmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/siadmmConfigVersion.cmake DESTINATION ${package_directory})
install(FILES README.md LICENSE CITATION.cff TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_CONTACT "The siadmm maintainers")
  set(CPACK_PACKAGE_VENDOR "The siadmm maintainers")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "The siadmm program, and its C++ library with headers.")
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  include(CPack)
endif()
