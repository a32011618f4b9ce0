"""Why one run came out differently from another."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from scenarios.diagnosis.diffs import diff_text
from scenarios.diagnosis.diffs.contributions import Split
from scenarios.diagnosis.diffs.findings import Findings
from scenarios.diagnosis.diffs.first_difference import first_difference
from scenarios.diagnosis.diffs.parts import Swaps
from scenarios.diagnosis.judge import Judge
from scenarios.experiments.analysis.own_metric import MetricChoice
from scenarios.experiments.trial import after_warm_up, built
from scenarios.specs.policy_spec import specs_of, two
from simcore import Policy, Result, Workload
from simcore.results.delays.explanation import Explanation
from simcore.results.notes import figure_notes
from topology.errors import CoflowlabError, quoted


@attrs.frozen(eq=False, repr=False)
class Diff(Findings):
    """What `diff` returns. It prints itself, and `write_report` makes a page of it."""

    def as_json(self) -> dict[str, Any]:
        """Its figures, for JSON."""
        first, explanations = self.first_difference, self.explanations
        return {
            "metric": self.metric,
            "seed": self.seed,
            "policies": [result.policy.name for result in self.results],
            "values": list(self.values),
            "change": self.change,
            "contributions": self.contributions,
            "parts": self.parts,
            "first_difference": first and attrs.asdict(first),
            "explanations": explanations and [attrs.asdict(one) for one in explanations],
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        return diff_text.as_text(self)

    def _repr_html_(self) -> str:
        return diff_text.as_html(self)


def diff(
    result_a: Result,
    result_b: Result,
    *,
    metric: MetricChoice | None = None,
    policies: Iterable[Policy | str] | None = None,
    explain: str | int | None = None,
    warm_up: float = 0,
) -> Diff:
    """What changed from one run of a workload to another, and why.

    `metric` and `warm_up` are as for `compare`. Splitting the change by part takes new runs, and
    a result does not hold your code: give the two `policies` if they have parts of your own.
    `explain` is the coflow or job to explain, in place of the one that lost most.
    """
    for result in (result_a, result_b):
        if not isinstance(result, Result):
            raise CoflowlabError(f"diff needs two results, not {quoted(result)}")
    given = None if policies is None else [built(policy) for policy in two(specs_of(policies))]
    a, b = result_a, result_b
    _refuse_different(a.workload, b.workload)
    counted, judge = after_warm_up(a.workload, warm_up)[0], Judge(metric, a)

    def measure(run: Callable[[bool], Result]) -> float:
        return judge.value_of(run, counted) or 0.0

    values = judge.value(a, counted) or 0.0, judge.value(b, counted) or 0.0
    swaps, is_logged = Swaps(a, b, given), a.log == b.log == "full"
    parts = swaps.shares(values, measure)
    notes = [*swaps.notes, *figure_notes(a), *figure_notes(b)]
    if not is_logged:
        notes.append("The first difference and the explanations need both runs' full logs.")
    if warm_up:
        notes.append(f"The warm-up leaves {(~counted).sum():,} coflows out of the figures.")
    split = Split.of(a, b, judge.name, counted)
    seeds = {run.policy.seed for run in (a, b)} - {None}
    return Diff(
        results=(a, b),
        metric=judge.name,
        about=judge.about,
        values=values,
        split=split,
        parts=parts,
        part_words={part: swaps.describe(part) for part in parts or ()},
        first_difference=first_difference(a, b) if is_logged else None,
        explanations=_explanations(a, b, explain, split, judge),
        is_asked_for=explain is not None,
        seed=seeds.pop() if len(seeds) == 1 else None,
        notes=list(dict.fromkeys(notes)),
    )


def _explanations(
    a: Result, b: Result, asked_for: str | int | None, split: Split, judge: Judge
) -> tuple[Explanation, Explanation] | None:
    if asked_for is not None:
        return a.explain(asked_for), b.explain(asked_for)
    row = split.most_affected(judge.about.higher_is_better)
    if row is None or not a.log == b.log == "full":
        return None
    explain = Result.explain_job if split.noun == "job" else Result.explain
    return explain(a, split.ids[row]), explain(b, split.ids[row])


def _refuse_different(a: Workload, b: Workload) -> None:
    if len(a.coflows) != len(b.coflows):
        cause = f"one has {len(a.coflows):,} coflows, and the other {len(b.coflows):,}"
    elif a.coflows != b.coflows:
        one, other = next(
            pair for pair in zip(a.coflows, b.coflows, strict=True) if pair[0] != pair[1]
        )
        names = attrs.fields_dict(type(one))
        field = next(name for name in names if getattr(one, name) != getattr(other, name))
        cause = f"coflow {quoted(one.id)} differs in its {field}"
    elif a.jobs != b.jobs:
        cause = "their jobs differ"
    elif a.link_rate != b.link_rate:
        cause = "their link rates differ"
    else:
        return
    raise CoflowlabError(f"these are runs of different workloads: {cause}")
