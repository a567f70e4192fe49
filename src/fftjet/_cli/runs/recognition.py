"""Telling our own outputs from other people's files, and what is finished in one."""

from __future__ import annotations

import contextlib
import html
import re

from ..._base.compression import unpacked
from ..._base.errors import FileError
from ..._base.storage import open_bytes, status_of
from ..._particles.identifiers import IDENTIFIERS
from ...files._store import JETS, Stored, open_stored

_MATPLOTLIB_PDF = re.compile(rb"%PDF-1\.\d\n%\xac\xdc \xab\xba\n")
_HEAD = 2048


def is_cluster_output(path: str) -> bool:
    """Whether it holds what ``fftjet cluster`` writes, and nothing that someone has added."""
    with contextlib.suppress(FileError), open_stored(path) as stored:
        written = stored.about.get("columns")
        if isinstance(written, list):
            added = list(stored.columns - set(map(str, written)))
        else:  # fftjet 1.0 did not list them
            added = [n for n in stored.layout if not (n.startswith(JETS) or n in IDENTIFIERS)]
        return "inputs" in stored.about and not added and not stored.others
    return False


def spans_in(stored: Stored) -> dict[str, tuple[int, int]]:
    """Where each input's events are, by the input's key.

    It is empty for a file that was merged, skimmed or slimmed, whose description is of another.
    """
    spans, start, about = {}, 0, stored.about
    try:
        for entry in about["inputs"]:
            spans[entry["key"]] = start, start + entry["events"]
            start += entry["events"]
        whole = start == stored.n_events and set(about["columns"]) == stored.columns
    except (KeyError, TypeError):  # written by another release, or edited
        return {}
    return spans if whole and len(stored.descriptions) == 1 else {}


def finished_in(output: str) -> list[str]:
    """The keys of the inputs whose events are in an existing output, in order."""
    if status_of(output):
        with contextlib.suppress(FileError), open_stored(output) as stored:
            return list(spans_in(stored))
    return []


def marked_page(page: str, mark: str) -> str:
    """A web page that :func:`has_mark` knows."""
    return page.replace("<head>", f"<head>{_generator(mark)}", 1)


def has_mark(path: str, mark: str) -> bool:
    """Whether a file starts with a mark, or is a picture or page that names it as its maker.

    A paper or a slide that contains such a picture has the mark too, so each format is held to
    the way in which matplotlib writes it.
    """
    text = mark.encode()
    with open_bytes(path) as (packed, _):
        try:
            file = unpacked(packed)
            head = file.read(_HEAD)
        except FileError:
            raise
        except Exception:  # it only starts like a compressed file
            return False
        if _MATPLOTLIB_PDF.match(head):
            whole = head + file.read()
            named = re.search(rb"/Creator\s\(%s\)" % re.escape(text), whole)
            return named is not None and whole.count(b"%%EOF") == 1
    if head.startswith(b"\x89PNG"):
        return (len(text) + 8).to_bytes(4, "big") + b"tEXtCreator\0" + text in head
    if head.startswith(b"<?xml"):
        named_in_svg = f"<dc:title>{html.escape(mark, quote=False)}</dc:title>".encode() in head
        return named_in_svg and head.count(b"<svg") == 1 and b"inkscape" not in head
    if head.startswith(b"<!doctype html>"):
        return f"<head>{_generator(mark)}".encode() in head[: 200 + len(text)]
    return bool(text) and head.startswith(text)


def _generator(mark: str) -> str:
    return f'<meta name="generator" content="{html.escape(mark)}">'
