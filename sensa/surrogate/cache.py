"""Reusing fits. Each is kept under a digest of all that went into it, so none can be used for other runs."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from sensa.surrogate.serialization import digest_of

T = TypeVar("T")


class FitCache:
    def __init__(self, load: Callable[[], dict[str, Any]] = dict) -> None:
        """`load` returns the fits of earlier commands. It is not called before a fit is needed."""
        self._load = load
        self.used: dict[str, Any] = {}

    @functools.cached_property
    def stored(self) -> dict[str, Any]:
        return self._load()

    @property
    def has_new_fits(self) -> bool:
        return bool(self.used) and not self.used.keys() <= self.stored.keys()

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        key = f"{function.__name__}-{digest_of(arguments)}"
        if key not in self.used:
            self.used[key] = self.stored[key] if key in self.stored else function(*arguments)
        return self.used[key]


_ACTIVE: ContextVar[FitCache | None] = ContextVar("fit_cache", default=None)


@contextlib.contextmanager
def reusing_fits(cache: FitCache | None = None) -> Iterator[FitCache]:
    """Make `cached` use this cache. Without one, an enclosing block's stays in use, or else a new one begins."""
    cache = cache or _ACTIVE.get() or FitCache()
    token = _ACTIVE.set(cache)
    try:
        yield cache
    finally:
        _ACTIVE.reset(token)


def cached(function: Callable[..., T], *arguments: Any) -> T:
    """Return function(*arguments), from the cache in use if it has it. The function must depend on nothing else."""
    cache = _ACTIVE.get()
    return cache.call(function, *arguments) if cache else function(*arguments)
