"""Finds the card that Ray gave a task.

Ray hides the other cards from CUDA and HIP, but Vulkan may still list them all, in an order of its own.
A PCI address means the same to all three.
"""

from __future__ import annotations

import ctypes
import sys

from riftscan import _native

# CUDA's and HIP's libraries, each with the prefix of its functions.
_RUNTIMES = [("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1", "cu"), ("libamdhip64.so", "hip")]


def pci_address(gpu_id: int | str) -> str:
    """The address of the card with Ray's id `gpu_id`, which must be the one that this process was given.

    Raises:
        OSError: The card cannot be told. Guessing might put two tasks on one card.
    """
    for runtime in _RUNTIMES:
        if address := _first_visible(*runtime):
            return address
    adapters = [(kind, address) for kind, address in _native.adapters() if address]
    discrete = [address for kind, address in adapters if kind == "discrete"]
    cards = sorted(set(discrete or (address for _, address in adapters)))
    if str(gpu_id).isdigit() and int(gpu_id) < len(cards):
        return cards[int(gpu_id)]
    raise OSError(f"Ray gave this task GPU {gpu_id}, but the cards on its node are: {', '.join(cards) or 'none'}")


def _first_visible(library: str, prefix: str) -> str | None:
    try:
        runtime = ctypes.CDLL(library)
    except OSError:
        return None
    device, address = ctypes.c_int(), ctypes.create_string_buffer(32)
    failed = (
        runtime[f"{prefix}Init"](0)
        or runtime[f"{prefix}DeviceGet"](ctypes.byref(device), 0)
        or runtime[f"{prefix}DeviceGetPCIBusId"](address, len(address), device)
    )
    return None if failed else address.value.decode().lower()
