"""scripts/build and cmake/, on a project of one kernel. The real nvcc is the first argument."""

import os
import re
import shutil
import sys
import unittest

from stand_ins import ROOT, StandInMachine

PROJECT = """cmake_minimum_required(VERSION 3.25)
project(small LANGUAGES NONE)
set(SIADMM_WITH_CUDA ON)
set(SIADMM_WITH_MPI ON)
set(SIADMM_CUDA_FOLDERS ${PROJECT_SOURCE_DIR}/local)
include(cmake/Cuda.cmake)
find_program(launcher mpicxx PATHS ENV PATH NO_DEFAULT_PATH)
if(launcher)
  set(SIADMM_MPIEXEC ${launcher})
endif()
add_custom_target(siadmm_program)
if(SIADMM_HAVE_CUDA)
  add_library(kernel OBJECT kernel.cu)
  siadmm_set_architectures(kernel)
  add_dependencies(siadmm_program kernel)
endif()
include(cmake/Found.cmake)
"""
NVCC = sys.argv.pop(1) if len(sys.argv) > 1 else ""


class Build(StandInMachine):
    def setUp(self) -> None:
        super().setUp()
        for name in ("cmake", "scripts"):
            shutil.copytree(ROOT / name, self.folder / name)
        (self.folder / "CMakeLists.txt").write_text(PROJECT)
        (self.folder / "kernel.cu").write_text("__global__ void kernel() {}\n")

    def build(self, *what: str, **variables: str) -> str:
        """The line on what was found, if there is one."""
        done = self.call(self.folder / "scripts/build", *what, **variables)
        self.assertEqual((done.returncode, done.stdout), (0, ""), done.stderr)
        return "\n".join(re.findall("^siadmm: (.*)", done.stderr, re.MULTILINE))

    def install_toolkit(self, home: str) -> str:
        """The real one, which notes how it is called."""
        nvcc = self.tool(f"{home}/bin/nvcc", f'echo "$@" >>"${{0%/*}}/calls"; exec "{NVCC}" "$@"')
        return str(nvcc.parents[1])

    def last_compilation(self, home: str) -> str:
        calls = (self.folder / home / "bin/calls").read_text().splitlines()
        return [call for call in calls if "kernel.cu" in call][-1]

    def test_it_speaks_once_and_again_when_mpi_is_installed(self) -> None:
        self.assertRegex(self.build(), r"^no CUDA \(no nvcc .*\); no MPI \(none was found\)$")
        self.assertEqual(self.build(), "")
        self.tool("bin/mpicxx", "true")
        self.assertRegex(self.build(), "; MPI$")

    def test_a_first_run_leaves_cuda_out_only_where_nothing_could_use_it(self) -> None:
        left_out = "neither a card nor Slurm"
        if not os.path.exists("/dev/nvidiactl") and not os.path.exists("/dev/dxg"):
            self.assertIn(left_out, self.build("run"))
        self.tool("bin/sbatch", "true")
        self.assertRegex(self.build("run"), r"^no CUDA \(no nvcc")
        (self.folder / "bin/sbatch").unlink()
        self.assertEqual(self.build("run"), "")  # which keeps what it has

    @unittest.skipUnless(NVCC, "needs the CUDA Toolkit")
    def test_it_follows_a_toolkit_that_is_installed_and_then_replaced(self) -> None:
        self.assertRegex(self.build("tests"), "^no CUDA")

        first = self.install_toolkit("first")
        self.assertRegex(self.build("tests", CUDA_HOME=first), r"^CUDA [\d.]+ for sm_7\d and")
        self.assertRegex(self.last_compilation("first"), r"code=\[compute_7\d,sm_7\d\]")

        # The toolkit's module is no longer loaded, but the build remembers it.
        self.assertRegex(self.build(), r"for sm_7\d, sm_80, sm_90 and")
        self.assertRegex(self.last_compilation("first"), r"code=\[compute_7\d,sm_7\d,sm_80,sm_90\]")

        shutil.rmtree(first)
        second = self.install_toolkit("second")
        self.assertRegex(self.build(CUDA_HOME=second, CUDAARCHS="86"), "for sm_86 and")
        self.assertIn("code=[compute_86,sm_86]", self.last_compilation("second"))


if __name__ == "__main__":
    unittest.main()
