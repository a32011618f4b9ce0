"""Jobs."""

import attrs

from topology.errors import identifier, number, quoted


@attrs.frozen(init=False)
class Job:
    """A group of coflows that counts in the objective once, when its last coflow completes."""

    id: str
    weight: float

    def __init__(self, id: str | int, weight: float = 1) -> None:
        id = identifier(id, "a job's id")
        weight = number(weight, f"job {quoted(id)}: weight", positive=True)
        self.__attrs_init__(id, weight)
