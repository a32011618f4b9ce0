"""What `shrink` and `worst-case` do with the workload that they find."""

import dataclasses
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from scenarios.cli.options import Json, Overwrite
from scenarios.cli.output import print_json

if TYPE_CHECKING:
    from scenarios.diagnosis.shrinking.duel import Duel
    from simcore import Workload


@dataclasses.dataclass
class OutputOptions:
    """Where a small workload goes."""

    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the workload here, such as small.json.")
    ] = None
    overwrite: Overwrite = False
    json: Json = False

    def check(self) -> None:
        """Refuse now what could not be written after the work."""
        from scenarios.formats.writing import format_of
        from simcore.storage.atomic_writes import check_new_file
        from topology.errors import CoflowlabError

        if self.out:
            check_new_file(self.out, self.overwrite)
            try:
                format_of(self.out)
            except CoflowlabError:
                raise CoflowlabError(
                    f"cannot tell the format of {self.out}; end its name in .json"
                ) from None

    def deliver(
        self, workload: "Workload", duel: "Duel", heading: str, rerun: list[str] | None
    ) -> None:
        """Save and print it. `rerun` has the options with which `diff` runs the same."""
        from scenarios import write_workload
        from scenarios.diagnosis.shrinking import pencil
        from simcore.printing.terminal import paragraph
        from simcore.printing.text import printable

        if self.out:
            write_workload(workload, self.out, overwrite=self.overwrite)
        if self.json:
            print_json(_as_json(workload, duel))
            return
        print(f"{paragraph(heading)}\n\n{pencil.as_text(workload, duel)}")
        if self.out and rerun:
            name = "compare" if duel.failure(workload) else "diff"
            command = shlex.join(["coflowlab", name, str(self.out), *rerun])
            print(f"\nIt is saved. To run it again:\n  {printable(command)}")
        elif self.out:
            print(f"\nIt is saved as {printable(str(self.out))}, without its fabric.")


def rerun_arguments(
    workload: "Workload", duel: "Duel", arguments: list[str], metric: str | None
) -> list[str]:
    """`arguments` of the policies and the fabric, with what a file does not bring along."""
    from scenarios.diagnosis.judge import Judge
    from simcore.engine.planning.context import may_be_random

    words = list(arguments)
    if not {"--cores", "--speeds"} & set(words):
        words += ["--cores", str(duel.fabric.cores)]
    if any(map(may_be_random, duel.policies)):
        words += ["--seed", str(duel.seed)]
    if duel.failure(workload):
        return words
    usual = Judge(None, duel.run(workload, duel.policies[0], False))
    return (
        words if usual.name == duel.judge.name else [*words, "--metric", metric or duel.judge.name]
    )


def _as_json(workload: "Workload", duel: "Duel") -> dict[str, Any]:
    import json

    from scenarios.formats.names import FORMATS

    failure = duel.failure(workload)
    values = None if failure else duel.values(workload)
    ratio = values and duel.ratio(values)
    return {
        "metric": values and duel.judge.name,
        "seed": duel.seed,
        "policies": [policy.name for policy in duel.policies],
        "values": values,
        "ratio": None if ratio == float("inf") else ratio,
        "error": failure and str(failure[1]),
        "workload": json.loads(FORMATS["json"].write(workload)[0]),
    }
