"""Where inputs are kept: in files, in buckets, or in databases."""

from tasks.ingest.origins.finding import changed_since, current_digest, find_origins, origins_of
from tasks.ingest.origins.origin import Content, Origin

__all__ = ["Content", "Origin", "changed_since", "current_digest", "find_origins", "origins_of"]
