"""What a new user runs first, in an environment that has only the package and pandas."""

import json
import shutil
import subprocess
import sys
from importlib import metadata, resources
from pathlib import Path

import siadmm

result = siadmm.solve(siadmm.lasso(n=100), samples=400_000, reps=256, seed=1)
frame = siadmm.sweep("lasso", n=[100, 1000], l1=[0.01, 0.1], samples_per_n=200).to_frame()
print(result)
assert result.status == "ok" and result.x.shape == (256, 100) and result.errors.mean() < 1e-3
assert list(frame["status"]) == ["ok"] * 4

assert Path(siadmm.__file__).is_relative_to(sys.prefix)
assert all((resources.files("siadmm") / name).is_file() for name in ["py.typed", "_core.pyi"])
assert shutil.which("siadmm") == f"{sys.prefix}/bin/siadmm"
info = json.loads(subprocess.check_output(["siadmm", "info", "--json"]))
assert info["version"] == siadmm.__version__ == metadata.version("siadmm") and not info["mpi"]
if shutil.which("nvcc"):
    assert "has no CUDA" not in siadmm.backends()["cuda"].get("reason", "")
