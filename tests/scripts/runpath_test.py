"""Fails if a binary's RUNPATH would search the working directory. Usage: runpath_test.py READELF BINARY..."""

import re
import subprocess
import sys


def main() -> int:
    readelf, *binaries = sys.argv[1:]
    faults = []
    for binary in binaries:
        dynamic = subprocess.check_output([readelf, "--dynamic", binary], text=True)
        if "(NEEDED)" not in dynamic:
            faults.append(f"{binary} has no dynamic section to check")
        for path in re.findall(r"\((?:RUNPATH|RPATH)\).*\[(.*)\]", dynamic):
            if not all(entry.startswith(("/", "$ORIGIN")) for entry in path.split(":")):
                faults.append(f"{binary} has an empty or relative entry in its RUNPATH, [{path}]")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
