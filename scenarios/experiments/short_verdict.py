"""What a comparison prints unless asked for details: its verdict, and what speaks against it."""

import os
import re
import shlex
from typing import NamedTuple

from scenarios.experiments import verdict
from scenarios.experiments.contradictions import Contradiction, contradictions_in, of_metric
from scenarios.experiments.paired_runs import PairedRuns
from scenarios.experiments.printed_table import PrintedTable
from simcore.printing import terminal
from simcore.printing.text import printable, width_of

_MORE = "--details, or .details() in Python, adds the setting and all metrics."
# It ends with the remark, or with the brackets around all remarks.
_WARNING = re.compile(r"warning: ((?:[^;()]|\([^()]*\))+)")


class ShortVerdict(NamedTuple):
    """`against` has a sentence for each policy that other figures show in another light."""

    table: PrintedTable
    against: list[str]
    notes: list[str]
    advice: verdict.Advice | None

    def as_text(self) -> str:
        """For a terminal."""
        last = [terminal.paragraph(_MORE)]
        if self.advice:
            last[:0] = [terminal.paragraph(self.advice.words), *map(_folded, self.advice.commands)]
        notes = (f"Note: {note}" for note in self.notes)
        blocks = [
            self.table.as_text(),
            "\n".join(map(terminal.paragraph, self.against)),
            "\n".join(map(terminal.paragraph, notes)),
            "\n".join(last),
        ]
        return "\n\n".join(filter(None, blocks))

    def as_html(self) -> str:
        """For a notebook."""
        return verdict.as_html([], [self.table], [*self.against, *self.notes, _MORE], self.advice)


def short_verdict(paired: PairedRuns) -> ShortVerdict:
    """The verdict, its contradictions, every warning, and the worst seed of the best rival."""
    with_ratio = _is_lp_asked_for(paired)
    table = verdict.verdict([({}, paired.runs)], paired.metric, paired.unit, with_ratio=with_ratio)
    against = [_short_sentence(found, paired.baseline) for found in contradictions_in(paired)]
    if not table.footnote and (footnote := verdict.footnote_for(against)):
        against.append(footnote)
    notes = [*_source_warnings(paired), *paired.notes]
    # A ratio that was asked for is not left out for lack of room.
    return ShortVerdict(table._replace(spare=0), against, notes, _advice(paired))


def tables_in_full(paired: PairedRuns) -> list[PrintedTable]:
    """All tables, with what contradicts the verdict right below it."""
    first, *others = verdict.tables_of(paired)
    against = [_sentences(found, paired.baseline)[0] for found in contradictions_in(paired)]
    below = filter(None, [first.footnote or verdict.footnote_for(against), *against])
    return [first._replace(footnote=" ".join(below)), *others]


def _is_lp_asked_for(paired: PairedRuns) -> bool:
    """The default bound is so loose that a ratio to it, read as one to the optimum, misleads.

    An LP that was given up leaves that bound, and a note about it.
    """
    has_failed = any(note.startswith("The LP ") for note in paired.notes)
    return has_failed or not paired.runs["bound_kind"].is_in(["dual", "chain"]).all()


def _short_sentence(found: Contradiction, baseline: str) -> str:
    """The largest finding, and as many others as take no further line."""
    return min(_sentences(found, baseline), key=lambda text: terminal.paragraph(text).count("\n"))


def _sentences(found: Contradiction, baseline: str) -> list[str]:
    """The first names all findings, and each further one names one fewer."""
    named = [
        f"{one.words} ({verdict.change_text(one.row, one.mean, one.base_mean)})"
        for one in found.findings
    ]
    start = f"But {found.policy} {'beats' if found.side == 'better' else 'loses to'} {baseline} in"
    texts = [f"{start} {', '.join(named)}."]
    for left in range(1, len(named)):
        texts.append(f"{start} {', '.join(named[:-left])} and {left} more.")
    return texts


def _source_warnings(paired: PairedRuns) -> list[str]:
    """A reader's warnings are in the setting, which is not shown."""
    sources = (text for name, text in paired.setting if name in ("Source", "First source"))
    found = (words for text in sources for words in _WARNING.findall(text))
    return [f"{words[0].upper()}{words[1:]}." for words in found]


def _advice(paired: PairedRuns) -> verdict.Advice | None:
    """The policy that does best against the baseline is the one that a reader would adopt."""
    ranked = sorted(
        paired.worst_seeds, key=lambda seed: of_metric(paired, seed.policy, paired.metric).loss
    )
    worst = [(seed, "") for seed in ranked[:1]]
    return verdict.on_worst_seeds(worst, paired.metric, len(paired.seeds) > 1)


def _folded(command: str) -> str:
    """A command in lines that a shell joins again. Windows's shells would not."""
    pieces: list[str] = []
    for word in shlex.split(command):
        if pieces and re.fullmatch(r"--[\w-]+", pieces[-1]) and not word.startswith("--"):
            pieces[-1] += f" {shlex.quote(word)}"
        else:
            pieces.append(shlex.quote(word))
    lines = [f"  {printable(command)}"]
    if os.name != "nt" and width_of(lines[0]) > terminal.columns():
        lines = [f"  {pieces[0]}"]
        for piece in map(printable, pieces[1:]):
            if width_of(f"{lines[-1]} {piece} \\") <= terminal.columns():
                lines[-1] += f" {piece}"
            else:
                lines.append(f"    {piece}")
    return " \\\n".join(lines)
