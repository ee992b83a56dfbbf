"""Finds what a list of sources stands for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from tasks.errors import DataError
from tasks.ingest.cache import Cache
from tasks.ingest.faults import Fault
from tasks.ingest.origins.bucket import bucket_objects
from tasks.ingest.origins.database import Query
from tasks.ingest.origins.local import LocalFile, local_files
from tasks.ingest.origins.origin import Content, Origin
from tasks.ingest.table import MissingFile
from tasks.settings.sources import Source


class _Unlisted(Origin):
    """A bucket that could not be listed. It fails when it is read, as a file that will not open does."""

    def __init__(self, source: Source, fault: Fault) -> None:
        self.name = source.path
        self._fault = fault

    def fetch(self) -> tuple[Content, str]:
        raise self._fault


def find_origins(sources: Sequence[Source], base: Path) -> list[tuple[Source, Origin]]:
    """Each source's files. A file that is named outright is left out of the globs that match it.

    So is one that an earlier glob has, unless it is the same glob again, to read another part of its files.
    """
    matches = [(source, *origins_of(source, base)) for source in dict.fromkeys(sources)]
    taken_by = {origins[0].name: source.path for source, origins, is_glob in matches if not is_glob}
    found = []
    for source, origins, is_glob in matches:
        for origin in origins:
            if taken_by.setdefault(origin.name, source.path) == source.path or not is_glob:
                found.append((source, origin))
    return found


def origins_of(source: Source, base: Path) -> tuple[Sequence[Origin], bool]:
    """What one source names, and whether a glob found it."""
    if source.url:
        return [Query(source, base)], False
    if not source.is_in_bucket:
        return local_files(source, base)
    try:
        return bucket_objects(source)
    except Fault as fault:
        return [_Unlisted(source, fault)], False


def sources_of(file: Path, sources: Sequence[Source], base: Path) -> list[Source]:
    """Those of `sources` under which a run would read this file."""
    present = []
    for source in sources:
        with suppress(MissingFile):
            if source.path and not source.is_in_bucket and local_files(source, base):
                present.append(source)
    return [
        source
        for source, origin in find_origins(present, base)
        if isinstance(origin, LocalFile) and origin.path.resolve() == file.resolve()
    ]


def current_digest(origin: Origin, cache: Cache) -> tuple[str, Content | None]:
    """The digest, and the content too if that had to be fetched."""
    stamp = origin.stamp()
    key = cache.key("digest", origin.name, stamp)
    if stamp and (digest := cache.get(key)):
        return digest, None
    content, digest = origin.fetch()
    if stamp and stamp == origin.stamp():
        cache.put(key, digest)
    return digest, content


def changed_since(
    digests: Mapping[str, str], sources: Sequence[Source], base: Path, cache: Cache
) -> list[str]:
    """The files and queries that no longer give what they gave. An object is never seen half written."""
    # Two queries share a name if they differ only in their login or their options.
    found: dict[str, set[str]] = {}
    for source in (source for source in sources if not source.is_in_bucket):
        with suppress(DataError, Fault):
            for origin in origins_of(source, base)[0]:
                if origin.name in digests:
                    found.setdefault(origin.name, set()).add(current_digest(origin, cache)[0])
    return [name for name, now in found.items() if digests[name] not in now]
