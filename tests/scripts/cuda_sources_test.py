"""What the oldest toolkit gets wrong stays out of the code that nvcc reads, whichever toolkit is at hand."""

import re
import unittest
from pathlib import Path

from stand_ins import ROOT

DESIGNATOR = re.compile(r"[{,]\s*(\.[A-Za-z_]\w*)\s*[={]")


def read_by_nvcc() -> set[Path]:
    found = set()
    waiting = list(ROOT.glob("kernels/cuda/*.cu"))
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += [ROOT / name for name in re.findall('#include "(kernels/.*)"', path.read_text())]
    return found


def designators_in(code: str) -> list[str]:
    return DESIGNATOR.findall(re.sub("//.*", "", code))


class CudaSources(unittest.TestCase):
    def test_the_search_reaches_headers_and_finds_designators(self) -> None:
        self.assertIn(ROOT / "kernels/math/stream.hpp", read_by_nvcc())
        self.assertEqual(designators_in("return {.a = f(b.c, .5),  // why\n .d{}};"), [".a", ".d"])

    def test_no_designated_initializers(self) -> None:
        why = "CUDA 12.0 silently drops the fields after one that is skipped; assign them instead"
        for path in read_by_nvcc():
            self.assertEqual(designators_in(path.read_text()), [], f"{path}: {why}")


if __name__ == "__main__":
    unittest.main()
