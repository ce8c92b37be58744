"""Run the cases that are named, or all."""

import os
import platform
import sys

from benchmarks import (
    accuracy,
    contacts,
    peers,
    radiant,
    smoothing,
    solids,
    solvers,
    stepping,
    window,
)

TABLES = {
    peers.HEADER: (
        peers.solving,
        peers.assembling,
        peers.polygon_errors,
        peers.distances,
        peers.real_distances,
        peers.pasting,
        peers.welding,
        contacts.touching,
        peers.scaling,
        peers.radiating,
        peers.modes,
        peers.cooling,
        stepping.heating,
        stepping.reacting,
        stepping.cycling,
        solvers.equal_errors,
        solvers.stretching,
        solids.tetrahedra,
        peers.reading,
        peers.reading_decks,
        window.launching,
    ),
    accuracy.HEADER: (accuracy.accuracy,),
    solids.HEADER: (solids.parts,),
    radiant.HEADER: (radiant.radiation,),
    solvers.AWKWARD_HEADER: (solvers.awkward,),
    window.RESPONSE_HEADER: (window.responding,),
    window.PARTS_HEADER: (window.selecting,),
    smoothing.HEADER: (smoothing.smoothing,),
    solvers.ORDERS_HEADER: (solvers.orders,),
}


def main(names: list[str]) -> None:
    known = [case.__name__ for cases in TABLES.values() for case in cases]
    if not set(names) <= set(known):
        sys.exit(f"The cases are: {' '.join(known)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for header, cases in TABLES.items():
        chosen = [case for case in cases if case.__name__ in (names or known)]
        if chosen:
            print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
        for case in chosen:
            for row in case():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
