"""Reading particles from the files that people have, and fftjet's own results and trees.

Particles may be stored in these ways:

- ROOT: lists of numbers, of ``TLorentzVector``, ``ROOT::Math`` vectors or ``TParticle``; members of
  split objects; fixed arrays with a counter. uproot cannot read unsplit objects of your own class.
  Event numbers and kept columns may be in another tree with as many entries.
- Parquet: lists of records, or a list for each field. A folder's files come in numerical order.
- HDF5, with its links and virtual data sets, and NumPy: a padded array of events x particles x
  components, an array for each field, or compound and variable-length arrays. A field ``valid``, or
  a column such as ``n_tracks``, marks the filled entries. Components are named by ``columns``, by
  an attribute of that name, or by the only usual order that makes sense. An ``.npz`` is loaded
  whole.
- HepMC 2 and 3 and HEPEVT: text, also compressed or in fixed columns. A missing last line draws a
  warning. LHE is refused, as it holds partons before the shower.

A particle that is left out becomes None, so that indices are those of the file; not so in HepMC
text. If an event has several lists, the commands join them, with a warning. No wildcard matches a
leading dot. In ``@files.txt``, ``#`` starts a comment, and a relative path starts in the working
folder, or else in the list's.
"""

from .._base.addresses import without_secrets
from .._base.documents import parse_json, read_bytes
from .._base.paths import whole_or_nothing
from ._inputs import example, iterate, read
from ._options import command_inputs
from ._read_runs import read_runs
from ._results import read_definition, read_result, read_tree, write_tree

__all__ = [
    "command_inputs",
    "example",
    "iterate",
    "parse_json",
    "read",
    "read_bytes",
    "read_definition",
    "read_result",
    "read_runs",
    "read_tree",
    "whole_or_nothing",
    "without_secrets",
    "write_tree",
]
