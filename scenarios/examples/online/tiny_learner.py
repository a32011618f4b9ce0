"""Learn a linear score by random search. It needs the extra `rl`."""

import numpy as np

from coflowlab import Fabric, generators
from coflowlab.rl import CoflowEnv

env = CoflowEnv(lambda seed: generators.poisson(25, load=2, seed=seed), Fabric(10, 5))


def cost(weights: np.ndarray, seed: int) -> float:
    (seen, _), total, over = env.reset(seed=seed), 0.0, False
    while not over:
        scores = np.log1p(seen["features"]) @ weights
        action = scores / (1 + np.abs(scores).max())  # the action space is from -1 to 1
        seen, reward, over, _, _ = env.step(action.astype(np.float32))
        total -= reward
    return total


tries = np.random.default_rng(0).normal(size=(30, len(env.FEATURES)))
best = min(tries, key=lambda weights: cost(weights, 0) + cost(weights, 1))
fifo = np.zeros(len(env.FEATURES))  # equal scores keep the order of readiness
ratios = [cost(best, seed) / cost(fifo, seed) for seed in range(2, 8)]
print(f"On new workloads it costs {np.mean(ratios):.2f} of FIFO.")
