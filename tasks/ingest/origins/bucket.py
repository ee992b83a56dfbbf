"""Objects in S3, Google Cloud Storage or Azure. Credentials come from each service's usual environment."""

import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import takewhile

import pyarrow as pa
import pyarrow.fs

from tasks.ingest import limits
from tasks.ingest.faults import Fault, Unavailable
from tasks.ingest.origins.origin import Origin, with_digest
from tasks.ingest.table import MissingFile
from tasks.settings.sources import Source

_WILDCARD = re.compile(r"[*?\[]")
_CONNECT_SECONDS = 10.0
_REFUSED = re.compile(
    r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE_DOES_NOT_MATCH|status 40[13]|Permission", re.I
)


class BucketObject(Origin):
    """One object in a bucket."""

    is_remote = True

    def __init__(self, storage: pyarrow.fs.FileSystem, found: pyarrow.fs.FileInfo, name: str) -> None:
        self._storage = storage
        self._found = found
        self.name = name

    def fetch(self) -> tuple[bytes, str]:
        limits.FILE_BYTES.check(self._found.size)
        try:
            with self._storage.open_input_stream(self._found.path, compression=None) as stream:
                data = stream.read()
            size = self._storage.get_file_info(self._found.path).size
        except (OSError, pa.ArrowException) as error:
            raise _trouble(error) from None
        # Arrow asks for the size, and then for so many bytes, of what may by then be a longer object.
        if size != len(data):
            raise Unavailable("changed while it was being read. Run this again.")
        return with_digest(data)


def bucket_objects(source: Source) -> tuple[list[BucketObject], bool]:
    """The source's objects, and whether a glob found them."""
    scheme, _, address = source.path.partition("://")
    bucket, _, key = address.partition("/")
    try:
        storage, root = _connect(scheme.lower(), bucket, source.seconds_allowed)
        found = _matches(storage, root, key.split("/"))
    except (OSError, pa.ArrowException) as error:
        raise _trouble(error) from None
    if not found:
        raise MissingFile(f"No object matches {source.path}. Check the bucket and the path.")
    keys = [each.path.removeprefix(root).removeprefix("/") for each in found]
    objects = [
        BucketObject(storage, each, f"{scheme}://{bucket}/{own}")
        for each, own in zip(found, keys, strict=True)
    ]
    return objects, _WILDCARD.search(key) is not None


def _connect(scheme: str, bucket: str, seconds: float) -> tuple[pyarrow.fs.FileSystem, str]:
    """The storage, and the bucket's path in it. That of a whole Azure account is empty."""
    if not scheme.startswith("s3"):
        storage, root = pyarrow.fs.FileSystem.from_uri(f"{scheme}://{bucket}")
        return storage, root.rstrip("/")
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    storage = pyarrow.fs.S3FileSystem(
        endpoint_override=endpoint,
        # Only Amazon is asked where a bucket is, and only if the bucket is with Amazon.
        region=region or ("us-east-1" if endpoint else pyarrow.fs.resolve_s3_region(bucket)),
        connect_timeout=min(seconds, _CONNECT_SECONDS),
        request_timeout=seconds,
    )
    return storage, bucket


def _matches(storage: pyarrow.fs.FileSystem, root: str, parts: list[str]) -> list[pyarrow.fs.FileInfo]:
    fixed = list(takewhile(lambda part: not _WILDCARD.search(part), parts))
    folder = "/".join([root, *fixed] if root else fixed)
    pattern = parts[len(fixed) :]
    if not pattern:
        found = storage.get_file_info(folder)
        if found.type == pyarrow.fs.FileType.Directory:
            raise Fault("is a folder. Name its objects, as with /*.csv at the end.")
        return [found] if found.is_file else []
    is_deep = len(pattern) > 1 or pattern == ["**"]
    listed = storage.get_file_info(pyarrow.fs.FileSelector(folder, allow_not_found=True, recursive=is_deep))
    chosen = (
        each for each in listed if each.is_file and _fits(each.path[len(folder) + 1 :].split("/"), pattern)
    )
    return sorted(chosen, key=lambda each: each.path)


def _fits(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """Whether a path fits. `*` stays within a folder and skips hidden names, and `**` is any folders."""
    if not parts or not pattern:
        return not parts and list(pattern) in ([], ["**"])
    is_hidden = parts[0].startswith(".") and not pattern[0].startswith(".")
    if pattern[0] == "**":
        return _fits(parts, pattern[1:]) or (not is_hidden and _fits(parts[1:], pattern))
    return not is_hidden and fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


def _trouble(error: Exception) -> Fault:
    answer = " ".join(str(error).split()).rpartition("AWS Error ")[2][:300]
    if _REFUSED.search(answer):
        return Unavailable(f"the login was refused ({answer}). Check the credentials in the environment.")
    if re.search("time(d ?)?out", answer, re.I):
        return Unavailable("timed out. Try again, or raise the source's `timeout`.")
    return Unavailable(f"cannot be reached ({answer}). Check the address and the network.")
