"""The result of a comparison."""

from __future__ import annotations

import html
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import polars as pl

from scenarios.statistics import CHANGE_HEADER, change_cells, summarise
from scenarios.trial import Outcome
from simcore.files import PathLike, new_folder, product_version, read_manifest, reading
from simcore.saving import scan
from simcore.text import counted, figure, printable, table

MANIFEST, FORMAT, VERSION = "comparison.json", "coflowlab-comparison", 1

# Varys's bins: a coflow is short if its largest flow is under 5 MB, narrow with up to 50 flows.
_SHORT_MB, _NARROW_FLOWS = 5, 50
_BINS = ("short-narrow", "long-narrow", "short-wide", "long-wide")
_MOVERS = 5


class Section(NamedTuple):
    """A titled table whose first row is its header. `align` is as for `text.table`."""

    title: str
    rows: list[list[str]]
    align: str = "<>"


@attrs.frozen(eq=False, repr=False)
class Comparison:
    """`runs` has a row per policy and seed, and `coflows` a row per policy, seed and coflow."""

    runs: pl.DataFrame
    coflows: pl.DataFrame
    _setting: list[tuple[str, str]]
    _unit: str
    _notes: list[str]

    @classmethod
    def _of(cls, outcomes: list[Outcome]) -> Comparison:
        schema = {"policy": pl.String, "seed": pl.Int64, "coflow": pl.String, "flows": pl.Int64}
        schema |= {"largest_flow": pl.Float64, "cct": pl.Float64}
        columns: dict[str, list[Any]] = {name: [] for name in schema}
        for outcome in outcomes:
            for run, cct in zip(outcome.runs, outcome.ccts, strict=True):
                repeated = {name: [run[name]] * len(cct) for name in ("policy", "seed")}
                for name, values in (repeated | outcome.coflows | {"cct": cct}).items():
                    columns[name] += values
        first, setting = outcomes[0], outcomes[0].setting
        if len(outcomes) > 1:
            renamed = {"Source": "First source", "Workload": "First workload"}
            setting = [(renamed.get(name, name), text) for name, text in setting]
            setting.insert(0, ("Workloads", f"{len(outcomes):,}, the same for every policy"))
        runs = pl.DataFrame([run for outcome in outcomes for run in outcome.runs])
        notes = list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))
        return cls(runs, pl.DataFrame(columns, schema), setting, first.unit, notes)

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per policy: its means over the seeds, and its change from the baseline."""
        return summarise(self.runs)

    @cached_property
    def bins(self) -> pl.DataFrame:
        """Each policy's mean CCT by the customary bins, which take sizes as MB."""
        index = (pl.col("largest_flow") >= _SHORT_MB) + 2 * (pl.col("flows") > _NARROW_FLOWS)
        return (
            self.coflows.group_by("policy", bin=index, maintain_order=True)
            .agg(coflows=pl.len(), mean_cct=pl.col("cct").mean())
            .sort("bin", maintain_order=True)
            .with_columns(
                pl.col("bin").replace_strict(dict(enumerate(_BINS)), return_dtype=pl.String)
            )
        )

    @cached_property
    def differences(self) -> pl.DataFrame:
        """Each coflow's CCT under each other policy beside the baseline's, greatest gain first."""
        is_baseline = pl.col("policy") == self.runs["policy"][0]
        baseline = self.coflows.filter(is_baseline).select("seed", "coflow", baseline_cct="cct")
        return (
            self.coflows.filter(~is_baseline)
            .join(baseline, on=["seed", "coflow"], maintain_order="left")
            .select(
                "policy",
                "seed",
                "coflow",
                "baseline_cct",
                "cct",
                difference=pl.col("cct") - pl.col("baseline_cct"),
            )
            .sort("difference", maintain_order=True)
        )

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write a folder that `load` and the command `report` read."""
        content = {
            "format": FORMAT,
            "version": VERSION,
            "coflowlab": product_version(),
            **self._json(),
        }
        with new_folder(folder, MANIFEST, content, overwrite=overwrite) as draft:
            self.runs.write_parquet(draft / "runs.parquet")
            self.coflows.write_parquet(draft / "coflows.parquet")

    @classmethod
    def load(cls, folder: PathLike) -> Comparison:
        """Read a saved comparison."""
        content = read_manifest(folder, MANIFEST, FORMAT, VERSION)
        with reading(folder):
            runs, coflows = (scan(folder, name).collect() for name in ("runs", "coflows"))
            return cls(
                runs,
                coflows,
                list(content["setting"].items()),
                content["time_unit"] or "",
                content["notes"],
            )

    def __repr__(self) -> str:
        blocks = [table(self._setting, "<")]
        blocks += [
            f"{printable(title)}\n{table(rows, align)}" for title, rows, align in self._sections()
        ]
        return "\n\n".join(blocks + [f"Note: {note}" for note in self._notes])

    def _repr_html_(self) -> str:
        def markup(title: str, rows: list[Any], head: str = "th") -> str:
            lines = [
                "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
                for row, tag in zip(rows, [head, *["td"] * len(rows)], strict=False)
            ]
            body = "".join(f"<tr>{line}</tr>" for line in lines)
            return f"<table><caption>{html.escape(title)}</caption>{body}</table>"

        parts = [
            markup("", self._setting, "td"),
            *(markup(*section[:2]) for section in self._sections()),
        ]
        parts += [f"<p>{html.escape(note)}</p>" for note in self._notes]
        # The classes keep a notebook from typesetting ids such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    @property
    def _seeds(self) -> list[int]:
        return self.runs["seed"].unique(maintain_order=True).to_list()

    def _json(self) -> dict[str, Any]:
        return {
            "setting": dict(self._setting),
            "time_unit": self._unit or None,
            "seeds": self._seeds,
            "baseline": self.runs["policy"][0],
            "policies": self.table.to_dicts(),
            "bins": self.bins.to_dicts() if self._unit else None,
            "notes": self._notes,
        }

    def _sections(self) -> list[Section]:
        sections, others = [self._means()], self.table["name"][1:]
        if len(others):
            sections.append(self._changes())
        if self._unit and not self.coflows.is_empty():
            sections.append(self._by_bin())
        if len(self._seeds) == 1:
            sections += [movers for name in others if len((movers := self._movers(name)).rows) > 1]
        return sections

    def _means(self) -> Section:
        kinds = " or ".join(self.runs["bound_kind"].unique(maintain_order=True))
        rows = [
            [
                "policy",
                "objective",
                "mean CCT",
                "median CCT",
                "p95 CCT",
                "makespan",
                f"/ {kinds} bound",
            ]
        ]
        for name, *times, _, ratio in self.table[:, :8].iter_rows():
            rows.append([name, *map(figure, times), f"{ratio:.3f}"])
        over = (
            f"Means over {counted(len(self._seeds), 'workload')}"
            if len(self._seeds) > 1
            else "Results"
        )
        return Section(over + (f", in {self._unit}" if self._unit else ""), rows)

    def _changes(self) -> Section:
        rows = [["policy", *CHANGE_HEADER]]
        rows += [[row["name"], *change_cells(row)] for row in self.table[1:].iter_rows(named=True)]
        return Section(f"Objective against {self.table['name'][0]}, paired (lower is better)", rows)

    def _by_bin(self) -> Section:
        counts = dict(self.bins.select("bin", "coflows").iter_rows())
        rows = [["policy", *(f"{name} ({coflows:,})" for name, coflows in counts.items())]]
        for name in self.table["name"]:
            rows.append([name, *map(figure, self.bins.filter(policy=name)["mean_cct"])])
        rules = f"short: largest flow under {_SHORT_MB} MB; narrow: up to {_NARROW_FLOWS} flows"
        return Section(f"Mean CCT by bin ({rules})", rows)

    def _movers(self, name: str) -> Section:
        changed = self.differences.filter(
            pl.col("difference").abs() > 1e-9 * pl.col("cct"), policy=name
        )
        gained = changed.filter(pl.col("difference") < 0).head(_MOVERS)
        lost = changed.filter(pl.col("difference") > 0).tail(_MOVERS)
        rows = [["coflow", "baseline CCT", "CCT", "difference"]]
        for _, _, id, before, after, difference in pl.concat([gained, lost]).iter_rows():
            rows.append(
                [id, figure(before), figure(after), "+" * (difference > 0) + figure(difference)]
            )
        return Section(f"Coflows that gained and lost most under {name}", rows)
