"""The tree keeps to its layers, and scripts/layers.py notices when one does not."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).parents[1]


def check(root):
    command = [sys.executable, ROOT / "scripts/layers.py", root]
    return subprocess.run(command, capture_output=True, text=True, check=False)


class Layers(unittest.TestCase):
    def test_the_tree_has_no_wrong_include(self):
        self.assertEqual(check(ROOT).stderr, "")

    def test_a_planted_include_is_named(self):
        for source, header in [
            ("host/solver/a.cpp", "measure/solution.hpp"),
            ("host/problem/a.hpp", "../measure/solution.hpp"),
            ("host/cli/a.cpp", "plan/resolve.hpp"),
            ("python/bindings/a.cpp", "compat/defaults.hpp"),
            ("host/plan/a.cpp", "solver/job.hpp"),
            ("host/compat/a.cpp", "problem/model.hpp"),
            ("host/options/a.cpp", "io/json.hpp"),
            ("host/cli/a.cpp", "host/problem/model.hpp"),
            ("host/report/a.cpp", "kernels/backend.hpp"),
            ("host/solver/a.cpp", "kernels/cpu/backend.hpp"),
            ("kernels/cuda/a.cu", "siadmm/settings.hpp"),
        ]:
            with self.subTest(source=source, header=header), tempfile.TemporaryDirectory() as folder:
                (Path(folder) / source).parent.mkdir(parents=True)
                (Path(folder) / source).write_text(f'#include "{header}"\n')
                outcome = check(folder)
                self.assertEqual(outcome.returncode, 1)
                self.assertIn(header, outcome.stderr)

    def test_a_test_of_the_method_is_refused_outside_the_plan(self):
        for line in [
            "if (dynamic_cast<const plan::Adaptive*>(plan.method.get())) {}",
            "match(job.method().family(), batched, direct);",
            "if (settings.method != Method::si_admm) {}",
            '#include "compat/defaults.hpp"',
            "if (job.plan.record.bound) {}",
        ]:
            for layer, status in ("study", 1), ("plan", 0):
                with self.subTest(line=line, layer=layer), tempfile.TemporaryDirectory() as folder:
                    (Path(folder) / "host" / layer).mkdir(parents=True)
                    (Path(folder) / "host" / layer / "a.cpp").write_text(line)
                    self.assertEqual(check(folder).returncode, status)


if __name__ == "__main__":
    unittest.main()
