"""Spells keywords' values as the command would get them. The library parses and checks them."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import SupportsFloat, TypeAlias, TypeVar

from riftscan import _native

Option: TypeAlias = (
    bool | str | SupportsFloat | os.PathLike[str] | Iterable[str | SupportsFloat] | Mapping[str, float] | None
)
"""A flag's value: a list where the flag takes `A,B`, a mapping for `prior`, and None for the default."""

Keywords: TypeAlias = dict[str, bool | str | list[str] | None]

PATH_KEYWORDS = ("output", "loadings", "noise")
"""The keywords that name a file or a folder."""

_Function = TypeVar("_Function", bound=Callable[..., object])


def to_keywords(options: Mapping[str, Option]) -> Keywords:
    """`options` as text, lists of text and switches."""
    keywords = {name: _spell(value) for name, value in options.items()}
    return with_paths(keywords, os.path.expanduser)


def with_paths(keywords: Keywords, resolve: Callable[[str], str]) -> Keywords:
    """`keywords`, with `resolve` applied to each that names a file or a folder."""
    paths = {name: resolve(path) for name in PATH_KEYWORDS if isinstance(path := keywords.get(name), str)}
    return {**keywords, **paths}


def _spell(value: object) -> bool | str | list[str] | None:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{key}={item}" for key, item in value.items()) or None
    if isinstance(value, Iterable):
        return [str(item) for item in value]
    return str(value)


def with_keywords_listed(function: _Function) -> _Function:
    """End a command's docstring with the library's own help for each of its keywords."""
    entries = (f"{keyword}: {text}" for keyword, text in _native.describe(function.__name__))
    lines = (textwrap.fill(entry, 110, initial_indent=" " * 4, subsequent_indent=" " * 8) for entry in entries)
    first, _, rest = (function.__doc__ or "").partition("\n")
    function.__doc__ = "\n".join([first, textwrap.dedent(rest), "Keyword Args:", *lines])
    return function
