"""Run coflows in SimGrid, under max-min fairness. This needs SimGrid's Python and nothing else.

It reads what `racks.against_simgrid` writes, and prints its seconds and the sum of the CCTs.
"""

import json
import sys
import time
from pathlib import Path

import simgrid

# Plain sharing of bandwidth: no acknowledgements, no window, and no weights.
_SETTINGS = ("model:CM02", "crosstraffic:0", "TCP-gamma:0", "weight-S:0")


def main() -> None:
    given = json.loads(Path(sys.argv[1]).read_text())
    engine = simgrid.Engine([sys.argv[0], *(f"--cfg=network/{setting}" for setting in _SETTINGS)])
    zone = simgrid.NetZone.create_full_zone("fabric")
    senders, receivers = (
        [zone.create_host(f"{side}{port}", 1.0).seal() for port in range(given["ports"])]
        for side in ("from", "to")
    )
    links = [zone.create_link(str(k), rate).seal() for k, rate in enumerate(given["capacities"])]
    for src, dst, route in given["routes"]:
        hops = [simgrid.LinkInRoute(links[link]) for link in route]
        zone.add_route(senders[src].netpoint, receivers[dst].netpoint, None, None, hops, False)
    zone.seal()
    ccts = []

    def coflow(release: float, flows: list[tuple[int, int, int]]) -> None:
        simgrid.this_actor.sleep_until(release)
        begun = [simgrid.Comm.sendto_async(senders[s], receivers[d], size) for s, d, size in flows]
        for transfer in begun:
            transfer.wait()
        ccts.append(simgrid.Engine.clock - release)

    for release, flows in given["coflows"]:
        simgrid.Actor.create("coflow", senders[0], coflow, release, flows)
    start = time.perf_counter()
    engine.run()
    print(time.perf_counter() - start, sum(ccts))


if __name__ == "__main__":
    main()
