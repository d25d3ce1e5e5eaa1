"""Random numbers as a pure function of a key and a position.

So a day does not depend on the batch that it is drawn in, and a change to one series leaves the others as
they were. One call gives 64 bits, of which `part` picks a group.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from v2xgym.compiled.jit import kernel

_NORMAL = np.array([NormalDist().inv_cdf((index + 0.5) / 4096) for index in range(4096)])


@kernel
def random_bits(key: Any, position: int) -> Any:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = key + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def normal(bits: Any, part: int) -> float:
    """A standard normal number from one of five groups of 12 bits."""
    return _NORMAL[(bits >> np.uint64(12 * part)) & np.uint64(4095)]


@kernel
def uniform(bits: Any, part: int) -> float:
    """A number strictly between 0 and 1 from one of four groups of 16 bits."""
    return (((bits >> np.uint64(16 * part)) & np.uint64(65535)) + 0.5) / 65536


@kernel
def key_of_day(key: Any, day: int) -> Any:
    """The first day takes the episode's own key, so that it does not depend on the episode's length."""
    return random_bits(key, -(1 << 40) - day) if day else key
