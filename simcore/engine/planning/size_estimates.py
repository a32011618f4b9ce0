"""The sizes that a policy sees, where it is denied the true ones."""

import hashlib
import math
from statistics import NormalDist

import attrs
import numpy as np

from simcore.engine.flow_state import FlowState
from simcore.model.coflow import Coflow
from simcore.model.flows import Flows
from simcore.model.workload import Workload
from simcore.numerics.arrays import Floats, Ints
from simcore.policy import Policy


class SizeEstimates:
    """A coflow's error depends on the seed and its id alone, so all policies get the same."""

    def __init__(self, policy: Policy, seed: int) -> None:
        self._blind, self._error, self._seed = policy.blind, policy.error, seed
        self.is_true = not (policy.blind or policy.error)
        self._seen: dict[str, Coflow] = {}

    def guess(self, coflow: Coflow) -> float:
        """The factor on its sizes; 0 if they all seem to be 1."""
        if self.is_true or self._blind:
            return float(self.is_true)
        digest = hashlib.sha256(f"{self._seed}:{coflow.id}".encode()).digest()
        uniform = (int.from_bytes(digest[:6]) + 0.5) / 2**48
        return math.exp(self._error * NormalDist().inv_cdf(uniform))

    def coflow(self, coflow: Coflow) -> Coflow:
        """A whole coflow as it seems."""
        if self.is_true:
            return coflow
        if coflow.id not in self._seen:
            flows = coflow.flows
            sizes = np.sign(flows.size) if self._blind else flows.size * self.guess(coflow)
            self._seen[coflow.id] = attrs.evolve(coflow, flows=Flows(flows.src, flows.dst, sizes))
        return self._seen[coflow.id]

    def workload(self, workload: Workload) -> Workload:
        """A whole workload as it seems."""
        if self.is_true:
            return workload
        return attrs.evolve(workload, coflows=map(self.coflow, workload.coflows), source="")


def seen_sizes(state: FlowState, places: Ints) -> Floats:
    """The original sizes of the flows at these places, as the policy sees them."""
    guess = state.coflows["guess"][state.flows["coflow"][places]]
    return np.where(guess > 0, guess * state.flows["size"][places], 1.0)
