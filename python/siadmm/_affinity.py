"""Loads the extension without narrowing the cores that Python may run on.

With OMP_PROC_BIND or OMP_PLACES set, libgomp binds the thread that loads it to one core, and every
thread and process that Python starts afterwards would inherit that.
"""

import importlib
import os

_cores = os.sched_getaffinity(0)
importlib.import_module("._core", __package__)
if os.sched_getaffinity(0) != _cores:
    os.sched_setaffinity(0, _cores)
