"""scripts/gpu-check, with stand-ins for the card's tools and for what the build makes."""

import shutil
import unittest

from stand_ins import ROOT, StandInMachine

SUITE = "build/tests/conformance_test"


class GpuCheck(StandInMachine):
    def setUp(self) -> None:
        super().setUp()
        self.cards("8.6")
        self.tool("scripts/build", "echo siadmm: CUDA 13.0 for sm_86 >&2")
        shutil.copy(ROOT / "scripts/gpu-check", self.folder / "scripts")
        self.program()
        self.tool(SUITE, "echo '[  PASSED  ] 33 tests.'")
        self.tool("cuda/bin/compute-sanitizer", 'echo "sanitized by $2"; shift 6; exec "$@"')
        cache = f"SIADMM_CHOSEN_NVCC:INTERNAL={self.folder}/cuda/bin/nvcc\n"
        (self.folder / "build/CMakeCache.txt").write_text(cache)

    def program(self, card: str = "A stand-in", otherwise: str = 'echo "ran $*"') -> None:
        self.tool("build/siadmm", f'if [ "$1" = info ]; then echo "cuda       {card}"; else {otherwise}; fi')

    def check(self, status: int) -> str:
        """The report, or else what was said instead."""
        done = self.call(self.folder / "scripts/gpu-check", "report.txt")
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        report = self.folder / "report.txt"
        return report.read_text() if report.exists() else done.stderr

    def test_one_file_holds_every_step(self) -> None:
        report = self.check(0)
        tools = [f"sanitized by {tool}check" for tool in ("mem", "race", "sync", "init")]
        for part in ["Driver Version", "for sm_86", "33 tests", *tools, "ran compare", "ran sweep", "0 of "]:
            self.assertIn(part, report)
        self.assertNotIn("FAILED", report)

    def test_without_a_card_it_says_so(self) -> None:
        self.tool("bin/nvidia-smi", "echo No devices were found; exit 6")
        self.assertRegex(self.check(4), "no NVIDIA card was found.*No devices were found")
        (self.folder / "bin/nvidia-smi").unlink()
        self.assertIn("no NVIDIA card was found", self.check(4))

    def test_an_unusable_card_ends_it_with_the_cause(self) -> None:
        self.program(card="not available: update the driver")
        report = self.check(1)
        self.assertIn("update the driver", report)
        self.assertNotIn("conformance suite", report)

    def test_a_failed_build_ends_it(self) -> None:
        self.tool("scripts/build", "echo ptxas fatal >&2; exit 1")
        self.assertRegex(self.check(1), "(?s)ptxas fatal.*1 of 2 steps failed")

    def test_tests_that_did_not_run_are_no_pass(self) -> None:
        for body in [
            "echo '[  PASSED  ] 0 tests.'",
            "echo '[  PASSED  ] 3 tests.'; echo '[  SKIPPED ] 30 tests'",
            "echo '[  PASSED  ] 32 tests.'; exit 1",
        ]:
            self.tool(SUITE, body)
            self.assertIn("FAILED  the conformance suite", self.check(1))
            (self.folder / "report.txt").unlink()

    def test_a_race_fails_it_and_the_rest_still_runs(self) -> None:
        self.tool(
            "cuda/bin/compute-sanitizer",
            'tool=$2 code=$4; shift 6; "$@"; [ $tool != racecheck ] || exit $code',
        )
        self.assertRegex(self.check(1), "(?s)ran sweep.*FAILED  compute-sanitizer, racecheck.*\n1 of ")

    def test_a_missing_sanitizer_is_no_pass(self) -> None:
        shutil.rmtree(self.folder / "cuda")
        self.assertRegex(self.check(1), "(?s)There is no compute-sanitizer.*\n4 of ")

    def test_a_disagreement_fails_it(self) -> None:
        self.program(otherwise='[ "$2" != regression ] || exit 3')
        self.assertRegex(self.check(1), r"FAILED  compare regression n 50, f32 \(status 3")

    def test_an_earlier_report_is_kept(self) -> None:
        (self.folder / "report.txt").write_text("earlier")
        self.assertEqual(self.check(2), "earlier")


class PackedCheck(StandInMachine):
    """The script as it is unpacked. tests/package/check-gpu-pack runs a real archive."""

    def setUp(self) -> None:
        super().setUp()
        self.cards("9.0")
        self.tool("pack/packed.txt", "siadmm: CUDA 13.0 for sm_90")
        shutil.copy(ROOT / "scripts/gpu-check", self.folder / "pack")
        self.program('echo "ran $*"')
        self.tool("pack/bin/conformance_test", "echo '[  PASSED  ] 33 tests.'")

    def program(self, body: str) -> None:
        self.tool(
            "pack/bin/siadmm", f'if [ "$1" = info ]; then echo "cuda       A stand-in"; else {body}; fi'
        )

    def check(self, status: int, **variables: str) -> str:
        done = self.call(self.folder / "pack/gpu-check", "report.txt", **variables)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return (self.folder / "report.txt").read_text()

    def test_with_only_a_driver_it_runs_the_rest_and_says_what_it_lacks(self) -> None:
        self.program('[ "$1" != run ] && echo "ran $1 $SIADMM_WITHOUT_CUBLAS"')
        self.tool("pack/libc/ld-linux-x86-64.so.2", "exit 1")
        self.assertRegex(self.check(0), "(?s)for sm_90.*33 tests.*ran compare 1.*ran sweep 1.*skipped cuBLAS")

    def test_an_old_c_library_gets_the_packed_one(self) -> None:
        self.program('[ -n "$LOADED" ]')
        self.tool("pack/libc/ld-linux-x86-64.so.2", 'shift 2; LOADED=1 exec "$@"')
        self.assertIn("ok      speed, long vectors", self.check(0))

    def test_a_sanitizer_that_runs_out_of_time_is_partial_unless_it_found_a_fault(self) -> None:
        self.tool(
            "bin/compute-sanitizer",
            "echo '========= COMPUTE-SANITIZER'; echo '[       OK ] one'\n"
            "[ $2 != racecheck ] || echo '========= Race reported'; exec sleep 600",
        )
        report = self.check(1, SIADMM_PATIENCE="3")
        self.assertRegex(
            report, "partial compute-sanitizer, memcheck.*\nFAILED  compute-sanitizer, racecheck"
        )


if __name__ == "__main__":
    unittest.main()
