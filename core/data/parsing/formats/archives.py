"""Gives a file's bytes, unpacked from gzip or zip, within the size limit."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from v2xgym.data.parsing.formats import limits
from v2xgym.data.problems import OpenQuestionError, listed
from v2xgym.errors import InputError, MissingFileError

_GZIP_MARK = b"\x1f\x8b"
_IN_SPREADSHEETS = {"[Content_Types].xml", "mimetype"}  # these are zip files too


def read_bytes(path: Path, member: str | None) -> bytes:
    """Reads a file, and unpacks it if it is gzip or zip.

    Args:
        path: The file.
        member: The name or pattern of one file within a zip file. None suits a zip file that holds only one.

    Returns:
        The unpacked contents.

    Raises:
        InputError: If the file is missing, damaged or too large, or `member` picks no one file.
    """
    members = zip_members(path, member)
    if len(members) > 1:
        raise InputError(f"{path}: {member!r} fits {listed(members)}; set `member` to one of them")
    with _reading(path):
        most_bytes = limits.most_unpacked_bytes(path)
        if members:
            with zipfile.ZipFile(path) as archive, archive.open(members[0]) as file:
                data = file.read(most_bytes)
        else:
            data = path.read_bytes()
        if data.startswith(_GZIP_MARK):
            # A gzip file need not state its true size, so the reading itself is limited.
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most_bytes + 1)
            limits.check_unpacked(path, len(data), most_bytes)
    return data


def zip_members(path: Path, pattern: str | None) -> list[str]:
    """The members of a zip file that `pattern` picks. Any other file has none."""
    with _reading(path):
        if not path.exists():
            raise MissingFileError(f"{path}: no such file; check the path")
        if not path.is_file():
            raise InputError(f"{path}: not an ordinary file; name a CSV, xlsx, JSON or XML file")
        _check_size(path)
        sizes = _member_sizes(path)
    if sizes is None:
        if pattern is not None:
            raise InputError(f"{path}: not a zip file, so leave `member` out")
        return []
    if not sizes:
        raise InputError(f"{path}: the zip file is empty; download it again")
    if pattern is None and len(sizes) > 1:
        raise OpenQuestionError(
            f"{path}: holds several files; set `member` to one of {listed(sizes)}, "
            "or to a pattern such as '*.csv' to read several as one",
            "member",
            max(sizes, key=sizes.__getitem__),
        )
    picked = [pattern] if pattern in sizes else sorted(name for name in sizes if _fits(name, pattern or "*"))
    if not picked:
        raise InputError(f"{path}: holds no {pattern!r}; set `member` to one of {listed(sizes)}")
    limits.check_unpacked(path, sum(sizes[name] for name in picked), limits.most_unpacked_bytes(path))
    return picked


def only_wildcards(pattern: str) -> str:
    """The pattern with * and ? as its only special characters, as brackets are common in names."""
    return pattern.replace("[", "[[]")


def _fits(member: str, pattern: str) -> bool:
    return any(fnmatchcase(name, only_wildcards(pattern)) for name in (member, PurePosixPath(member).name))


def _member_sizes(path: Path) -> dict[str, int] | None:
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK" and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(file))
    if not is_zip:
        return None
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist() if not member.is_dir()}
    if _IN_SPREADSHEETS & set(sizes) or path.suffix.lower() == ".xlsx":
        return None
    # macOS adds hidden files of its own.
    return {name: size for name, size in sizes.items() if not PurePosixPath(name).name.startswith(".")}


def _check_size(path: Path) -> None:
    if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is over the limit of {limits.MAX_FILE_BYTES / 1e6:.0f} MB; "
            + limits.SIZE_ADVICE
        )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        gzip.BadGzipFile,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{path}: cannot be unpacked ({error}); download it again, or unpack it yourself"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None
