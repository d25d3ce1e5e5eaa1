"""A packed observation, from which priority control and the summary are worked out, eight ports at a time.

It begins as the full observation does. In place of the rows, it has the number of ports in use, and then a
block for each eight of them, in any order. A block has eight values of the port's number, and then eight of
each of a row's features. The places that are left over have a share of 0, and finite features.
"""

from typing import Any

import numpy as np

from v2xgym.compiled.blocks import BLOCK
from v2xgym.compiled.jit import BatchLoop, copy_entries, kernel, unsigned
from v2xgym.compiled.lanes import load_double
from v2xgym.envs.interfaces.layout import PLUGGED, Layout

NUMBER = -1  # stands for the port's number among the features


def packed_size(layout: Layout) -> int:
    return layout.ports_start + 1 + -(-layout.rows // BLOCK) * BLOCK * (1 + len(layout.port))


def pack(layout: Layout, full: np.ndarray) -> np.ndarray:
    """Turns (envs, layout.size) observations into packed ones."""
    packed = np.zeros((len(full), packed_size(layout)), np.float32)
    full = np.require(full, np.float32, ["C", "W"])
    _PACK(1, len(full), full, packed, layout.ports_start, len(layout.port))
    return packed


@kernel
def block_start(ports_start: int, width: int, block: int) -> int:
    """Where a block's first feature begins. The numbers of its ports lie just before."""
    return ports_start + 1 + BLOCK * (block * (1 + width) + 1)


@kernel
def feature_of(packed: Any, start: int, feature: int) -> Any:
    """One feature of the block at `block_start`, as lanes."""
    return load_double(packed, start + BLOCK * feature)


@kernel
def _pack(env: int, full: Any, all_packed: Any, ports_start: int, width: int) -> None:
    observation, packed, count = full[env], all_packed[env], 0
    copy_entries(packed, 0, observation, 0, ports_start)
    for port in range((len(observation) - ports_start) // width):
        row = ports_start + port * width
        if observation[unsigned(row + PLUGGED)]:
            start = block_start(ports_start, width, count // BLOCK) + count % BLOCK
            packed[unsigned(start + BLOCK * NUMBER)] = port
            for feature in range(width):
                packed[unsigned(start + BLOCK * feature)] = observation[unsigned(row + feature)]
            count += 1
    packed[ports_start] = count


_PACK = BatchLoop(_pack)
