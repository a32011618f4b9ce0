"""Jobs."""

import attrs

from topology.checks import count, identifier, number
from topology.errors import quoted


@attrs.frozen(init=False)
class Job:
    """A group of coflows that counts in the objective once, when its last coflow completes.

    A job on `gpus` GPUs computes for `gpu_time`, summed over them, in so many `iterations`; 0 is
    unknown. These describe it, as a workload's `source` does, and two jobs are equal without them.
    """

    id: str
    weight: float
    gpus: int = attrs.field(eq=False)
    gpu_time: float = attrs.field(eq=False)
    iterations: int = attrs.field(eq=False)

    def __init__(
        self,
        id: str | int,
        weight: float = 1,
        gpus: int = 0,
        gpu_time: float = 0,
        iterations: int = 0,
    ) -> None:
        id = identifier(id, "a job's id")
        name = f"job {quoted(id)}"
        self.__attrs_init__(
            id,
            number(weight, f"{name}: weight", positive=True),
            count(gpus, f"{name}: gpus", least=0),
            number(gpu_time, f"{name}: gpu_time"),
            count(iterations, f"{name}: iterations", least=0),
        )
