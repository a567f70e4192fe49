"""Time fftjet beside fastjet: python tests/benchmarks [PART ...]. Run it on a quiet machine."""

import platform
import sys
from importlib.metadata import version
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent
sys.path += [str(TESTS), str(TESTS.parent / "plugins" / "example")]

from costs import calls, plugins, processes  # noqa: E402
from job import job  # noqa: E402
from scaling import growth, presets, threads  # noqa: E402
from sequential import sequential  # noqa: E402

PARTS = {
    part.__name__: part
    for part in (sequential, presets, job, growth, threads, calls, plugins, processes)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "awkward", "fastjet"))
    print(f"Python {platform.python_version()} on {platform.machine()}, with {libraries}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
