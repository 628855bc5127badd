# shellcheck shell=bash
# Sourced by the other scripts: what the project needs from Debian 12, and how to get what is missing.
# shellcheck disable=SC2034
BUILD_PACKAGES=(g++ cmake ninja-build libeigen3-dev libhwy-dev libcli11-dev libfmt-dev nlohmann-json3-dev
  libtomlplusplus-dev libfast-float-dev zlib1g-dev libbz2-dev liblzma-dev)
MPI_PACKAGES=(libopenmpi-dev openmpi-bin)
TEST_PACKAGES=(libgtest-dev libgmock-dev libboost-context-dev)

# Installs those of the packages that are missing. Where it cannot, it names them and returns 1.
install_missing() {
  local package missing=() as_root=()
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "No apt here. If the build fails, install your system's equivalents of: $*" >&2
    return 1
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  as_root+=(flock /var/lib/apt) # two scripts may get here at once, and apt would refuse the second
  "${as_root[@]}" apt-get update -qq >&2 || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 && return 0
  echo "Could not install them. As root, run: apt-get install ${missing[*]}" >&2
  return 1
}

# Prints the path of a Python environment under build/ that has the pinned requirements of the given file.
python_environment() {
  local requirements=$1 environment
  environment=$PWD/build/venv-$(basename "$requirements" .txt)
  if ! cmp -s "$requirements" "$environment/installed.txt"; then
    python3 -c 'import ensurepip' 2>/dev/null || install_missing python3 python3-venv || return 1
    python3 -m venv --clear "$environment" >&2 &&
      "$environment/bin/pip" install --quiet --disable-pip-version-check -r "$requirements" >&2 &&
      cp "$requirements" "$environment/installed.txt" || return 1
  fi
  echo "$environment"
}

install_python_headers() {
  local headers
  headers=$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')
  [[ -f $headers/Python.h ]] || install_missing python3-dev
}

# After scripts/build: builds the Python package into build/python.
build_python_package() {
  local environment
  environment=$(python_environment scripts/testers.txt) && install_python_headers &&
    cmake -S . -B build --log-level=WARNING "-DSIADMM_PYTHON=$environment/bin/python" >&2 &&
    cmake --build build --parallel "$(getconf _NPROCESSORS_ONLN)" --target siadmm_python >&2
}

# Lets later builds with the same flags reuse what this one compiles, if their folder is as deep as build/.
share_compilations() {
  install_missing ccache || command -v ccache >/dev/null || return 0
  export CXX=${CXX:-c++} # pip would call it g++, which ccache takes for another compiler
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CMAKE_CUDA_COMPILER_LAUNCHER=ccache
  export CCACHE_DIR=${CCACHE_DIR:-$PWD/build/ccache} CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
  export CCACHE_SLOPPINESS=include_file_ctime,include_file_mtime # a fresh clone's files are all new
}
