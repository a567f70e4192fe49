"""The command in a process of its own: ``fftjet`` or ``python -m fftjet``."""

import gc

from ._cli import main


def run() -> None:
    """Collect garbage less often, which saves a quarter of the time on small NanoAOD files.

    Opening one makes so many objects that Python would look through all of numba's each time.
    """
    gc.set_threshold(5000)
    main()


if __name__ == "__main__":
    run()
