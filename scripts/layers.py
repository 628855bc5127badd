"""Fails if a source file includes a header from a layer that it may not know. Usage: layers.py [ROOT]"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

BELOW_PLAN = {"problem", "compat", "options", "seam"}
BELOW_SOLVER = {"plan", *BELOW_PLAN}
ON_THE_SOLVER = {"solver", "io", *BELOW_SOLVER}
# What each folder may include, beside itself and the public headers. docs/architecture.md draws it.
MAY_INCLUDE: dict[str, set[str]] = {
    "host/include": set(),
    "host/options": set(),
    "host/compat": set(),
    "host/io": {"options"},
    "host/problem": {"options", "seam"},
    "host/plan": BELOW_PLAN,
    "host/solver": BELOW_SOLVER,
    "host/measure": ON_THE_SOLVER,
    "host/runner": ON_THE_SOLVER,
    "host/fit": ON_THE_SOLVER,
    "host/study": {"runner", "measure", "fit", *ON_THE_SOLVER},
    "host/report": {"options", "io"},
    "host/cli": {"report", "options", "io"},
    "python": {"report", "options", "io"},
    "kernels": {"seam"},
}
HOST_LAYERS = {folder.removeprefix("host/") for folder in MAY_INCLUDE if folder.startswith("host/")}
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)


def layer_of(header: str) -> str | None:
    """None for a header that is not in a layer: a library's, or a small one at the top of host/."""
    parts = [part for part in Path(header).parts if part not in ("..", "host")]
    if parts[0] == "kernels":
        return "kernels" if len(parts) > 2 and parts[1] != "math" else "seam"
    if parts[0] == "siadmm":
        return "include"
    return parts[0] if len(parts) > 1 and parts[0] in HOST_LAYERS else None


def wrong_includes(root: Path) -> Iterator[str]:
    for folder, others in MAY_INCLUDE.items():
        allowed = {None, Path(folder).name, *others} | (set() if folder == "kernels" else {"include"})
        for source in sorted((root / folder).rglob("*.[ch]*")):
            if source.suffix not in (".cpp", ".hpp", ".cu", ".cuh"):
                continue
            for header in INCLUDE.findall(source.read_text(encoding="utf-8")):
                if layer_of(header) not in allowed:
                    yield f"{source.relative_to(root)}: {folder}/ may not include {header}"


def main() -> int:
    faults = list(wrong_includes(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
