"""How large a file may be. Each limit is checked before the memory that it guards is taken."""

from pathlib import Path

from v2xgym.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_CELLS = 30_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS_IN_A_ROW = 200_000  # where the times run across the header
MAX_ELEMENTS = 5_000_000  # the objects and lists of JSON, or the elements of XML
MAX_IMPLIED_ROWS = 500_000  # that a file leaves out because they repeat the one before
# Tables pack to a tenth or a fiftieth of their size. One character that is repeated packs to a thousandth.
MAX_PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 1_000_000

SIZE_ADVICE = "export only the columns and years that you need"


def check_count(path: Path, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{path}: over the limit of {limit:,} {things}; {SIZE_ADVICE}")


def most_unpacked_bytes(path: Path) -> int:
    """How much the file at `path` may hold once it is unpacked."""
    return min(MAX_FILE_BYTES, max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * path.stat().st_size))


def check_unpacked(path: Path, size_bytes: int, most_bytes: int, advice: str = "unpack it yourself") -> None:
    """Refuses contents of `size_bytes` that are over `most_bytes`, as `most_unpacked_bytes` gives it."""
    if size_bytes > MAX_FILE_BYTES:
        limit = f"{MAX_FILE_BYTES / 1e6:.0f} MB"
        raise InputError(f"{path}: unpacked, it is over the limit of {limit}; {SIZE_ADVICE}")
    if size_bytes > most_bytes:
        raise InputError(
            f"{path}: unpacked, it is over the limit of {MAX_PACKING_RATIO} times its packed size, so it "
            f"holds little but repetition; if it is the right file, {advice}"
        )
