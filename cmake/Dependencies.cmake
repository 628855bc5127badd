# Looks for every library before anything is compiled, and names all that are missing in one command.
set(siadmm_missing "")

# The Debian package, then the arguments of find_package.
macro(siadmm_need debian_package name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    list(APPEND siadmm_missing ${debian_package})
  endif()
endmacro()

siadmm_need(libcli11-dev CLI11 2.1 CONFIG)
siadmm_need(libeigen3-dev Eigen3 3.4 CONFIG)
siadmm_need(libfast-float-dev FastFloat CONFIG)
siadmm_need(libfmt-dev fmt 9 CONFIG)
siadmm_need(libhwy-dev hwy 1.0.3 CONFIG)
siadmm_need(nlohmann-json3-dev nlohmann_json 3.11 CONFIG)
siadmm_need(libtomlplusplus-dev tomlplusplus 3 CONFIG)
siadmm_need(zlib1g-dev ZLIB)
siadmm_need(libbz2-dev BZip2)
siadmm_need(liblzma-dev LibLZMA)
siadmm_need(libomp-dev OpenMP COMPONENTS CXX)  # GCC brings its own
if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  siadmm_need(python3-dev Python 3.11 COMPONENTS Interpreter Development.Module)
endif()

if(siadmm_missing)
  list(JOIN siadmm_missing " " siadmm_missing)
  message(FATAL_ERROR "siadmm: some libraries are missing or too old. On Debian 12 or Ubuntu 24.04, run\n"
                      "  sudo apt-get install ${siadmm_missing}\n"
                      "Elsewhere, install their equivalents, or name their folder in CMAKE_PREFIX_PATH.")
endif()
