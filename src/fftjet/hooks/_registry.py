"""Finding components by name among the installed plugins."""

from __future__ import annotations

import functools
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from .._base.errors import DefinitionError, PluginError, choices, describe
from . import _specs
from ._specs import HOOKS


class Entry(NamedTuple):
    """One component on offer."""

    #: ``"kernel"``, ``"membership"``, ``"preset"`` and so on.
    kind: str
    #: Its name in a definition.
    name: str
    #: Its class, or for a preset its definition.
    value: Any
    #: The plugin that supplies it.
    plugin: str
    #: The distribution that installed the plugin, if any.
    distribution: str


class Registry:
    """The components of some entry points, which are loaded when first needed."""

    def __init__(self, entry_points: Iterable[metadata.EntryPoint]) -> None:
        self._waiting = sorted(entry_points, key=lambda point: (point.name, point.value))
        self._manager = pluggy.PluginManager("fftjet")
        self._manager.add_hookspecs(_specs)
        self._origins: dict[str, tuple[str, str]] = {}
        self.changes = 0
        self._broken: dict[str, str] = {}
        self._entries: dict[str, list[Entry]] = {}
        # Re-entrant, because a plugin may make a definition while it is being imported.
        self._lock = threading.RLock()

    def add(self, plugin: object, name: str, distribution: str = "") -> None:
        """Register a plugin, in place of any earlier one of the same name and distribution."""
        label = f"{name} ({distribution})" if distribution else name
        with self._lock:
            if self._manager.has_plugin(label):
                self._manager.unregister(name=label)
            self._entries.clear()
            self.changes += 1
            if self._manager.is_registered(plugin):  # under another name, which it keeps
                label = self._manager.get_name(plugin) or label
                name, distribution = self._origins[label]
                self._manager.unregister(plugin)  # it may have gained hooks since
            try:
                self._manager.register(plugin, label)
                self._manager.check_pending()
            except pluggy.PluginValidationError as error:
                self._manager.unregister(plugin, label)
                known = ", ".join(HOOKS.values())
                raise PluginError(f"{error}. The hooks take no arguments: {known}") from None
            self._origins[label] = name, distribution

    def entries(self, kind: str) -> list[Entry]:
        """All components of one kind, by name."""
        with self._lock:
            self._load_waiting()
            if kind not in self._entries:
                self._entries[kind] = sorted(self._collect(kind), key=lambda entry: entry.name)
            return self._entries[kind]

    def find(self, kind: str, name: object, key: str) -> Any:
        """What is registered under a name. ``key`` is where the definition asks for it."""
        entries = self.entries(kind)
        found = [entry for entry in entries if entry.name == name]
        if any(entry.value is not found[0].value for entry in found):
            rivals = " and ".join(
                f"{e.plugin!r} of {e.distribution or 'no package'}" for e in found
            )
            fix = "Uninstall one, or pass the component as an object."
            raise PluginError(f"{key} = {name!r}: supplied by the plugins {rivals}. {fix}")
        if found:
            return found[0].value
        fault = f"{key} = {name!r}: no such {kind}. {choices(name, {e.name for e in entries})}"
        if self._broken:
            broken = "; ".join(f"{label}: {why}" for label, why in self._broken.items())
            fault += f" It may belong to a plugin that failed to load: {broken}"
        raise DefinitionError(fault)

    def _load_waiting(self) -> None:
        # pluggy's own loader stops at the first failure and skips repeated names in silence.
        while self._waiting:
            point = self._waiting.pop(0)
            distribution = point.dist.name if point.dist else ""
            try:
                self.add(point.load(), point.name, distribution)
            except Exception as error:
                self._report(f"{point.name} ({distribution})", error)

    def _collect(self, kind: str) -> Iterable[Entry]:
        """Call the hook one plugin at a time, so that one that fails takes no other with it.

        pluggy lists wrappers last, innermost first. Each is called around the offers so far.
        """
        offers: list[Mapping[str, Any]] = []
        origins: dict[tuple[str, int], tuple[str, str]] = {}
        for hook in getattr(self._manager.hook, HOOKS[kind]).get_hookimpls():
            others = self._manager.get_plugins() - {hook.plugin}
            alone = self._manager.subset_hook_caller(HOOKS[kind], others)
            try:
                if hook.wrapper or hook.hookwrapper:
                    inner = [_returning(dict(offer)) for offer in reversed(offers)]
                    offers = _checked(alone.call_extra(inner, {}), kind)
                else:
                    offers = offers + _checked(alone() or [None], kind)
            except Exception as error:
                self._report(hook.plugin_name, error)
                continue
            for offer in offers:
                for name, value in offer.items():
                    origins.setdefault((name, id(value)), self._origins[hook.plugin_name])
        distinct = {(n, id(value)): value for offer in offers for n, value in offer.items()}
        return [Entry(kind, key[0], value, *origins[key]) for key, value in distinct.items()]

    def _report(self, label: str, error: Exception) -> None:
        self._broken[label] = describe(error)
        message = f"the fftjet plugin {label} failed to load and is left out: {describe(error)}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def _returning(offer: Mapping[str, Any]) -> Callable[[], Mapping[str, Any]]:
    return lambda: offer


def _checked(offers: Any, kind: str) -> list[Mapping[str, Any]]:
    if not isinstance(offers, list):
        raise TypeError(f"a wrapper of {HOOKS[kind]} must return the list that it is sent")
    for offer in offers:
        if not isinstance(offer, Mapping) or not all(isinstance(name, str) for name in offer):
            raise TypeError(f"{HOOKS[kind]} must return a mapping from names")
    return offers


@functools.cache
def installed() -> Registry:
    """The registry of this process."""
    return Registry(metadata.entry_points(group="fftjet"))


def register(plugin: object, name: str | None = None) -> None:
    """Register a plugin that is not installed, such as a class in a notebook.

    ``plugin`` is a module or object with ``@fftjet.hookimpl`` functions. Registering a name
    again replaces the plugin. Other processes do not see it: install it, or pass objects.
    """
    installed().add(plugin, name or getattr(plugin, "__name__", type(plugin).__name__))


def components() -> list[Entry]:
    """Every registered component and preset, by kind and name."""
    return [entry for kind in HOOKS for entry in installed().entries(kind)]
