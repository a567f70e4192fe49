"""The spelling of a path or a URL: its parts, and what may be shown of it. Nothing is opened."""

from __future__ import annotations

import os
import posixpath
import re
from urllib.parse import unquote

AnyPath = str | os.PathLike[str]

_START = re.compile(r"(?:\w+::)*[A-Za-z][\w+.-]*://")
# Any other question mark is a wildcard.
_QUERY = r"\?(?=[\w.%&~+-]+=|[\w%&-]+(?!\S)|[\w.-]{40})"
_TAIL = re.compile(rf"{_QUERY}|::(?![\w:]*\])")
_LOGIN = re.compile(r"(?<=://)(?:[^/\s?]*@|[^/\s:]+:(?!\d*[/?])[^\s@]*@)")
# In a sentence, a query ends before the punctuation that follows it.
_QUERY_IN_TEXT = re.compile(
    r"(\?(?=[\w.%&~+-]+=|[\w%-]{16}(?![\w.%-]*\.\w{1,8}\b)|[\w.-]{40})"
    r"(?:Bearer |[^\s'\"])*?)(?=[:;,.)]*(?:[\s'\"]|$))"
)
_URL_IN_TEXT = re.compile(r"://(?:Bearer |\S)+")
# A parameter of a query that is in neither list is hidden, and still tells two files apart.
_HARMLESS = re.compile(
    r"(?i)(id|file(s|name|_?id)?|name|path|version(_?id)?|generation|ref|rev|format|download|raw)="
)
_PASSING = re.compile(
    r"(?i)[^=]*(auth|token|sig|secret|passw|pwd|cred|key-?pair|(api|access)[_-]?key|jwt|expir)"
    r"|x-(amz|goog)-|xrd(sec)?\.|(key|policy|googleaccessid|s[eiprtv]|spr|sk\w+)="
)


def is_url(path: AnyPath) -> bool:
    return _START.match(os.fspath(path)) is not None and not os.path.exists(path)


def is_web(path: str) -> bool:
    return re.match(r"(\w+::)*https?://", path) is not None


def plain(path: AnyPath) -> str:
    """As text, and with a ``file://`` URL as the path that it stands for."""
    text = os.fspath(path)
    if not text.startswith(("file://", "local://")):
        return text
    name = text.partition("://")[2].removeprefix("localhost")
    return name if os.path.exists(name) else unquote(name)


def split(path: str) -> tuple[str, str, str]:
    """The protocol, the names between slashes, and a query or the archive that holds the file.

    A local path is all names.
    """
    start = _START.match(path) if is_url(path) else None
    if start is None:
        return "", path, ""
    login = _LOGIN.match(path, start.end())
    tail = _TAIL.search(path, (login or start).end())
    end = tail.start() if tail else len(path)
    return start[0], path[start.end() : end], path[end:]


def name_of(path: AnyPath) -> str:
    """The last name, such as ``jets.root``."""
    return os.path.basename(split(os.fspath(path))[1].rstrip("/"))


def suffix_of(path: AnyPath) -> str:
    return os.path.splitext(name_of(path))[1].lower()


def folder_of(path: str) -> str:
    start, names, tail = split(path)
    return start + (posixpath if start else os.path).dirname(names) + tail


def inside(folder: str, name: str) -> str:
    """A file of a folder. At a URL it has the folder's login and query."""
    start, names, tail = split(folder)
    return start + (posixpath if start else os.path).join(names, name) + tail


def absolute(path: str) -> str:
    """As a process with another working folder would find it."""
    return path if is_url(path) else os.path.abspath(path)


def canonical(path: AnyPath) -> str:
    """What the names of one file share: no link, no login, and no token that will be renewed."""
    text = plain(path)
    if not is_url(text):
        return os.path.realpath(text)
    start, names, tail = split(_LOGIN.sub("", text))
    address, _, query = tail.partition("?")
    lasting = [one for one in query.split("&") if one and not _PASSING.match(one)]
    return start + posixpath.normpath(names) + address + _query(lasting)


def without_secrets(text: str) -> str:
    """A text whose URLs have no login, token or signature, to be printed or stored.

    Of a query it keeps only what is known to choose a file, such as ``id`` and ``version``.
    """
    return _URL_IN_TEXT.sub(lambda url: without_queries(url[0]), _LOGIN.sub("", text))


def without_queries(text: str) -> str:
    """For a library's message, which may name a file without its server."""
    return _QUERY_IN_TEXT.sub(
        lambda query: _query([one for one in query[0][1:].split("&") if _HARMLESS.match(one)]), text
    )


def _query(parameters: list[str]) -> str:
    return "?" + "&".join(parameters) if parameters else ""
