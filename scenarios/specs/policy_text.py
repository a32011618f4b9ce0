"""Taking a policy's name apart, where a file's path may hold the marks that separate parts."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.specs.recipe import parse_settings
from topology.errors import CoflowlabError, quoted, unknown

_EXPONENT = re.compile(r"=[\d.]+[eE]\+(?=\d)")
_PARAMETER = re.compile(r":\s*([\w-]+\s*=[^:]*)$")
_FLAG = re.compile(r"@(\w+)(?=$|[:@+])")
FLAGS = ("online", "blind")
_FILE_ENDING = re.compile(r"\.py(?=[:+,@]|\s*$)")


def split_outside_paths(text: str, mark: str, folder: Path = Path()) -> list[str]:
    """The pieces between each "+" or ",", but for one in a number or an existing file's path."""
    kept: set[int] = set()
    kept.update(found.end() - 1 for found in _EXPONENT.finditer(text))
    floor = 0
    for ending in _FILE_ENDING.finditer(text):
        starts = [0, *(found.end() for found in re.finditer("[+,]", text[: ending.start()]))]
        for start in starts:
            path = os.path.expanduser(text[start : ending.end()].strip())
            if start >= floor and os.path.isfile(folder / path):
                kept.update(range(start, ending.end()))
                break
        floor = ending.end()
    cuts = [place for place, char in enumerate(text) if char == mark and place not in kept]
    bounds = zip([-1, *cuts], [*cuts, len(text)], strict=True)
    return [text[before + 1 : after].strip() for before, after in bounds]


def take_flags(text: str) -> tuple[str, frozenset[str]]:
    """A name without such as "@online", and those flags."""
    for flag in (flags := frozenset(_FLAG.findall(text))):
        if flag not in FLAGS:
            raise unknown("flag after @", flag, FLAGS)
    return _FLAG.sub("", text), flags


def split_parameters(text: str) -> tuple[str, dict[str, Any]]:
    """A name, and the `:name=value` pairs that follow it."""
    name, pairs = text.strip(), []
    while found := _PARAMETER.search(name):
        name = name[: found.start()]
        pairs.append(found[1])
    parameters = parse_settings(reversed(pairs))
    if len(parameters) < len(pairs):
        raise CoflowlabError(f"{quoted(text)} gives a parameter twice")
    return name, parameters


class NamedPart(NamedTuple):
    """A policy or one of its parts, and the parameters that follow its name."""

    name: str
    parameters: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> "NamedPart":
        """Read such as `aalo:queues=2` or `mine.py:f:sigma=0.5`."""
        name, parameters = split_parameters(text)
        if "=" in name and ".py" not in name:
            raise CoflowlabError(
                f"{quoted(text)} names no policy; parameters follow one with colons, as in "
                "aalo:queues=2:first_limit=5"
            )
        return cls(name, parameters)
