"""What a file, an object in a bucket and the result of a query have in common."""

import hashlib
from abc import ABC, abstractmethod
from pathlib import PurePosixPath
from typing import TypeAlias

import pyarrow as pa

# The bytes of a file, or the typed rows of a query.
Content: TypeAlias = bytes | pa.Table

_SUFFIXES = {"csv", "tsv", "tab", "txt", "dat", "psv", "parquet", "pq", "gz", "bz2", "xz", "zip"}
_SUFFIXES |= {"xls", "xlsx", "xlsm", "xlsb", "ods"}


class Origin(ABC):
    """One thing to read. Its `name` is shown in messages and kept on the record, so it holds no secret."""

    name: str
    # Waiting for the network leaves the processor free, so many can be fetched at once.
    is_remote = False

    @abstractmethod
    def fetch(self) -> tuple[Content, str]:
        """The content and its digest, from one read, so that they agree even if it is being replaced."""

    def stamp(self) -> str | None:
        """Something that is quick to get, and changes whenever the content does. None if there is none."""
        return None

    @property
    def stem(self) -> str:
        """The name without its folders and the suffixes of its format: BRK.B for BRK.B.csv.gz."""
        path = PurePosixPath(self.name)
        while path.suffix[1:].lower() in _SUFFIXES:
            path = PurePosixPath(path.stem)
        return path.name.strip()

    @property
    def folder_name(self) -> str:
        return PurePosixPath(self.name).parent.name


def with_digest(data: bytes) -> tuple[bytes, str]:
    return data, hashlib.sha256(data).hexdigest()
