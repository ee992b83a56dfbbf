"""One thing that goes wrong with one source, and the choice of some among all that can."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import pandas as pd

from tests.support.hunt.firm import TONIGHT
from tests.support.hunt.sources import Delivery, Source


@dataclass(frozen=True, eq=False)
class Break:
    kind: str
    source: Source
    detail: str
    # From the rows that the source should send, what it sends instead. None is nothing at all.
    spoil: Callable[[pd.DataFrame], Delivery | None]
    broken_on: tuple[str, ...] = (TONIGHT,)
    mended_on: tuple[str, ...] = ()

    @property
    def name(self):
        return f"{self.kind}:{self.source.name}:{self.detail}".replace(" ", "_")

    @property
    def evenings(self):
        return self.broken_on + self.mended_on

    def deliveries(self, day):
        """Those of an evening that are not sound, by source."""
        if day not in self.broken_on:
            return {}
        return {self.source.name: self.spoil(self.source.rows_until(day))}

    @cached_property
    def rows_lost(self):
        """The sound rows that its last broken delivery lacks."""
        sound, sent = self._sound_and_sent
        return [row for row in sound if row not in sent]

    @cached_property
    def rows_gained(self):
        """The rows of that delivery that the sound one lacks."""
        sound, sent = self._sound_and_sent
        return [row for row in sent if row not in sound]

    @cached_property
    def _sound_and_sent(self):
        sound = self.source.rows_until(self.broken_on[-1])
        return _filled_cells(sound), _filled_cells(self.source.rows_of(self.spoil(sound)))


def _filled_cells(rows):
    return [{name: cell for name, cell in row.items() if pd.notna(cell)} for row in rows.to_dict("records")]


def sample(breaks, count, seed):
    """So many breaks, taken in turn from each kind of break of each input, so that rare ones are not lost."""
    generator = random.Random(seed)
    groups = {}
    for each in generator.sample(breaks, len(breaks)):
        groups.setdefault((each.kind, each.source.kind.name), []).append(each)
    in_turn = zip_longest(*generator.sample(list(groups.values()), len(groups)))
    return [each for turn in in_turn for each in turn if each][:count]
