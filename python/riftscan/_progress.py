"""Shows how far a call has come."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, int], object] | None
"""True for a bar, False for none, None for one on terminals and in notebooks, or a function of `done, total`."""

_QUIET_SECONDS = 1.0


@contextmanager
def reporting(progress: Progress, unit: str = "series") -> Iterator[Callable[[int, int], object] | None]:
    """The function to tell of progress, if any."""
    if callable(progress):
        yield progress
    elif progress or (progress is None and _is_watched()):
        from tqdm import tqdm

        with tqdm(unit=f" {unit}", leave=False, delay=0 if progress else _QUIET_SECONDS) as bar:

            def draw(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield draw
    else:
        yield None


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
