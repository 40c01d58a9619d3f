"""Which stream continues one that has stopped. Two headsets of one make often share their name."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Seen(NamedTuple):
    """A running stream with the chosen one's name, on its machine."""

    uid: str  # new at every start
    source_id: str  # a serial number, or a constant, or made up at every start, or empty
    created_at: float  # on its machine's clock


class Identity:
    """Remembers the streams that ran beside the chosen one, since those are other people's.

    With `by_id`, the user chose it by its source id, and no stream with another will do.
    """

    def __init__(self, own: Seen, running: Iterable[Seen], by_id: bool = False) -> None:
        self.own, self._by_id = own, by_id
        self._others = {one for one in running if one.uid != own.uid}

    def notice(self, running: Iterable[Seen], alive_until: float) -> None:
        """`alive_until` is when the chosen stream last sent, on its machine's clock."""
        born = self.own.created_at
        self._others |= {one for one in running if born < one.created_at < alive_until}

    def successor(self, running: Sequence[Seen]) -> Seen | None:
        """The chosen stream if it still answers, or else the one that can only be its restart."""
        if self.own in running:
            self._others |= set(running) - {self.own}
            return self.own
        new = [one for one in running if one not in self._others]
        own_id, others_ids = self.own.source_id, {one.source_id for one in self._others}
        same = [one for one in new if one.source_id == own_id]
        if not (same and own_id and own_id not in others_ids):
            # The id does not settle it. If another headset has gone too, it may be that one.
            unknown = [one for one in new if one.source_id not in others_ids and not self._by_id]
            same = (same or unknown) if self._others <= set(running) else []
        return same[0] if len(same) == 1 else None
