"""A training loop computes, exchanges gradients and repeats, while a core slows down."""

from collections.abc import Generator

import simpy

from coflowlab import FDLS, Coflow, Fabric, Network

WORKERS, GRADIENT_MB, COMPUTE_MS = 4, 10, 100

env = simpy.Environment()
network = Network(env, Fabric(ports=WORKERS, cores=3), FDLS, link_rate=1)


def train() -> Generator[simpy.Event, None, None]:
    flows = [(a, b, GRADIENT_MB) for a in range(WORKERS) for b in range(WORKERS) if a != b]
    for step in range(6):
        yield env.timeout(COMPUTE_MS)
        began = env.now
        yield network.submit(Coflow(f"step {step}", flows))
        print(f"step {step}: the exchange took {env.now - began:g} ms")


def trouble() -> Generator[simpy.Event, None, None]:
    yield env.timeout(500)
    network.set_speed(0, 0.1)
    yield env.timeout(700)
    network.set_speed(0, 1)


env.process(train())
env.process(trouble())
env.run()
network.result().verify()
