"""Named jet definitions. Each is a TOML file in this package, whose first line says what for."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import fftjet

__all__: list[str] = []


def _preset(path: Path) -> Any:
    read = functools.cache(functools.partial(fftjet.JetDefinition.from_toml, path))
    read.__doc__ = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return read


@fftjet.hookimpl
def fftjet_presets() -> dict[str, Any]:
    return {path.stem: _preset(path) for path in Path(__file__).parent.glob("*.toml")}
