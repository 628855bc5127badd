"""Which toolkit and architectures the build chooses, and what it says."""

import subprocess
import unittest

from stand_ins import ROOT, StandInMachine

PTX = "and, through PTX, newer cards"
CLUSTER = f"CUDA 13.0 for sm_75, sm_80, sm_90 {PTX}"


class CudaChoice(StandInMachine):
    def choose(
        self, *cache: str, given: str = "", cards: str = "own", **variables: str
    ) -> subprocess.CompletedProcess[str]:
        script = self.folder / "choose.cmake"
        script.write_text(f"""cmake_minimum_required(VERSION 3.25)
            set(SIADMM_CUDA_FOLDERS "{self.folder}/local")
            include("{ROOT}/cmake/CudaChoice.cmake")
            siadmm_choose_cuda("{given}")
            message("${{SIADMM_CUDA_SUMMARY}}")""")
        definitions = [f"-D{entry}" for entry in (f"SIADMM_CUDA_CARDS={cards}", *cache)]
        return self.call("cmake", *definitions, "-P", script, **variables)

    def summary(self, *cache: str, given: str = "", cards: str = "own", **variables: str) -> str:
        done = self.choose(*cache, given=given, cards=cards, **variables)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stderr.strip()

    def test_no_toolkit(self) -> None:
        self.assertEqual(self.summary(), "no CUDA (no nvcc on PATH, in CUDA_HOME or in /usr/local/cuda)")

    def test_path_comes_before_cuda_home_and_that_before_the_usual_folders(self) -> None:
        self.toolkit("local/cuda-12.4", "12.4")
        self.assertIn("CUDA 12.4 for", self.summary())
        self.toolkit("local/cuda-13.0", "13.0")
        self.assertIn("CUDA 13.0 for", self.summary())
        self.toolkit("local/cuda", "12.4")
        self.assertIn("CUDA 12.4 for", self.summary())
        home = str(self.toolkit("a home", "13.0").parents[1])
        self.assertIn("CUDA 13.0 for", self.summary(CUDA_HOME=home))
        self.toolkit(".", "12.4")
        self.assertIn("CUDA 12.4 for", self.summary(CUDA_HOME=home))

    def test_a_named_compiler_is_the_only_candidate(self) -> None:
        self.toolkit(".", "13.0")
        old = self.toolkit("old", "11.8")
        refusal = f"no CUDA ({old} is CUDA 11.8, and 12.0 is the oldest that works)"
        self.assertEqual(self.summary(CUDACXX=f"{old} -w"), refusal)
        self.assertEqual(self.summary(f"CMAKE_CUDA_COMPILER={old}"), refusal)

    def test_an_old_or_broken_toolkit_is_passed_over(self) -> None:
        self.toolkit(".", "11.8")
        self.toolkit("local/cuda", "12.4", "echo 'error: unsupported GNU version!' >&2; exit 1")
        self.assertRegex(self.summary(), "^no CUDA .*CUDA 11.8.*unsupported GNU version")
        self.toolkit("local/cuda-13.0", "13.0")
        self.assertEqual(self.summary(), CLUSTER)

    def test_a_login_node_builds_for_a_cluster(self) -> None:
        self.toolkit(".", "13.0")
        self.assertEqual(self.summary(), CLUSTER)
        self.assertEqual(self.summary(given="native"), CLUSTER)
        self.assertEqual(self.summary(cards="one"), f"CUDA 13.0 for sm_75 {PTX}")
        self.assertIn("sm_75, sm_80, sm_86, sm_89, sm_90, sm_100, sm_120 and", self.summary(cards="all"))
        self.toolkit(".", "12.4")
        self.assertEqual(self.summary(), f"CUDA 12.4 for sm_70, sm_80, sm_90 {PTX}")

    def test_a_driver_that_does_not_answer_is_no_card(self) -> None:
        self.toolkit(".", "13.0")
        self.tool("bin/nvidia-smi", "echo 'Failed to initialize NVML'; echo 'NVML library: 570.1'; exit 18")
        self.assertEqual(self.summary(), CLUSTER)

    def test_each_card_gets_its_own_code(self) -> None:
        self.toolkit(".", "13.0")
        self.cards("12.0 8.6 8.6")
        for cards in ("own", "one"):
            self.assertEqual(self.summary(cards=cards), f"CUDA 13.0 for sm_86, sm_120 {PTX}")

    def test_a_dropped_card_falls_back_until_an_older_toolkit_is_installed(self) -> None:
        self.toolkit(".", "13.0")
        self.cards("7.0")
        why = "CUDA 13.0 has dropped this machine's sm_70 card, so install an older toolkit"
        self.assertEqual(self.summary(given="native"), f"{CLUSTER} ({why})")
        self.toolkit("local/cuda-12.4", "12.4")
        self.assertEqual(self.summary(), f"CUDA 12.4 for sm_70 {PTX}")

    def test_an_older_driver_matters_only_across_major_versions(self) -> None:
        self.toolkit(".", "13.0")
        self.cards("8.0", driver="12.2")
        self.assertRegex(
            self.summary(given="native"), "^CUDA 13.0 for sm_80 .*only CUDA 12.2, so update it or"
        )
        self.toolkit("local/cuda-12.4", "12.4")
        self.assertEqual(self.summary(), f"CUDA 12.4 for sm_80 {PTX}")
        self.cards("'Field \"compute_cap\" is not a valid field to query.'", driver="11.4")
        self.assertEqual(
            self.summary(), f"{CLUSTER} (this machine's driver supports only CUDA 11.4, so update it)"
        )

    def test_cards_too_old_or_too_new(self) -> None:
        self.toolkit(".", "12.4")
        self.cards("6.1")
        self.assertRegex(self.summary(), "for sm_70, sm_80, sm_90 .*sm_61 card is older than sm_70")
        self.cards("12.0")
        self.assertRegex(self.summary(), f"for sm_90 {PTX} .*does not know this machine's sm_120")

    def test_a_shared_build_settles(self) -> None:
        nvcc = self.toolkit("a module", "13.0")
        earlier = (
            f"SIADMM_CHOSEN_NVCC={nvcc}",
            "SIADMM_CHOSEN_VERSION=13.0",
            "SIADMM_CHOSEN_ARCHITECTURES=75;80;90",
        )
        self.assertEqual(self.summary(*earlier, cards="one"), CLUSTER)
        self.cards("8.9")
        self.assertEqual(self.summary(*earlier), CLUSTER)
        self.cards("10.0")
        self.assertIn("sm_75, sm_80, sm_90, sm_100 and", self.summary(*earlier))

    def test_a_given_list_is_kept(self) -> None:
        self.toolkit(".", "12.4")
        self.cards("9.0")
        self.assertEqual(self.summary(given="75-real;86-real"), "CUDA 12.4 for sm_75, sm_86")
        self.assertEqual(self.summary(given="all-major"), f"CUDA 12.4 for sm_70, sm_80, sm_90 {PTX}")
        self.assertIn("for sm_70, sm_72, sm_75,", self.summary(given="all"))
        self.assertIn("CMAKE_CUDA_FLAGS", self.summary(given="OFF"))

    def test_a_list_that_cannot_work_is_refused(self) -> None:
        self.toolkit(".", "13.0")
        for given, why in [
            ("80;61-real", "61-real, but sm_70 is the oldest card"),
            ("70", "70, but CUDA 13.0 has no such"),
            ("8.6", "8.6, but CUDA 13.0 has no such"),
            ("sm_80", "sm_80, but CUDA 13.0 has no such"),
        ]:
            done = self.choose(given=given)
            self.assertNotEqual(done.returncode, 0)
            self.assertIn(why, " ".join(done.stderr.split()))


if __name__ == "__main__":
    unittest.main()
