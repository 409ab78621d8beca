"""The entries of a vector that a rank needs from others."""

from itertools import pairwise
from typing import Any

import numpy as np

from qla.mpi._vector import Split


def runs(ranks: np.ndarray) -> dict[int, slice]:
    """Where each rank lies in a sorted array of them."""
    cuts = [*np.flatnonzero(np.diff(ranks, prepend=-1)).tolist(), len(ranks)]
    return {int(ranks[start]): slice(start, stop) for start, stop in pairwise(cuts)}


def routed(space: Split, owners: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    """Send each row of a table to its owner. Returns the columns of those that come here."""
    if (owners == space.team.rank).all():  # The usual case, in which nothing need be copied.
        parcels = {space.team.rank: list(columns)}
    else:
        order = np.argsort(owners, kind="stable")
        parcels = {
            rank: [column[order[run]] for column in columns]
            for rank, run in runs(owners[order]).items()
        }
    arrived = list(space.team.exchange(parcels).values())
    if len(arrived) == 1:
        return arrived[0]
    return [
        np.concatenate([column[:0], *(parcel[c] for parcel in arrived)])
        for c, column in enumerate(columns)
    ]


class Halo:
    """`ghosts` are the sorted global numbers of the wanted entries, none of them this rank's."""

    def __init__(self, space: Split, ghosts: np.ndarray) -> None:
        self.team, self.ghosts = space.team, ghosts
        self._below = int(np.searchsorted(ghosts, space.start))
        self._sources = runs(space.owners(ghosts))
        wanted = {rank: ghosts[run] - space.bounds[rank] for rank, run in self._sources.items()}
        self.exports: dict[int, np.ndarray] = self.team.exchange(wanted)

    def begin(self, x: np.ndarray) -> np.ndarray:
        """The array that will hold the ghosts' rows of x after the team's next wait."""
        values = np.empty((len(self.ghosts), *x.shape[1:]), x.dtype)
        for rank, run in self._sources.items():
            self.team.receive(values[run], rank)
        for rank, rows in self.exports.items():
            self.team.send(x.take(rows, axis=0), rank)
        return values

    def fetch(self, x: np.ndarray) -> np.ndarray:
        values = self.begin(x)
        self.team.wait()
        return values

    def extended(self, x: np.ndarray) -> np.ndarray:
        """x and its ghosts, in their global order."""
        ghosts = self.fetch(x)
        return np.concatenate([ghosts[: self._below], x, ghosts[self._below :]])

    def add_back(self, values: np.ndarray, x: Any) -> None:
        """The adjoint of `fetch`: add each ghost's value to its owner's row of x."""
        arrived = {
            rank: np.empty((len(rows), *x.shape[1:]), values.dtype)
            for rank, rows in self.exports.items()
        }
        for rank, array in arrived.items():
            self.team.receive(array, rank)
        for rank, run in self._sources.items():
            self.team.send(values[run], rank)
        self.team.wait()
        for rank, rows in self.exports.items():
            x[rows] += arrived[rank]
