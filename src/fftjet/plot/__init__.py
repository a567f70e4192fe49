"""Pictures of an event, its tree and a sample's jets.

All but :func:`flow` and :func:`page` need the ``plot`` extra. A function given no ``ax`` makes a
figure that pyplot does not know of: save it with ``ax.figure.savefig``, or pass pyplot's axes.
"""

from ._comparison import comparison
from ._figures import event, overview
from ._page import page
from ._scene import flow
from ._spectra import spectra
from ._trees import counts, tree

__all__ = ["comparison", "counts", "event", "flow", "overview", "page", "spectra", "tree"]
