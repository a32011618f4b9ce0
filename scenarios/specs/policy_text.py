"""Taking a policy's name apart, where a file's path may hold the marks that separate parts."""

import os
import re
from pathlib import Path

_FILE_ENDING = re.compile(r"\.py(?=[:+,@]|\s*$)")


def split_outside_paths(text: str, mark: str, folder: Path = Path()) -> list[str]:
    """The pieces between each "+" or ",", but for one in the path of a file that exists."""
    in_path: set[int] = set()
    floor = 0
    for ending in _FILE_ENDING.finditer(text):
        starts = [0, *(found.end() for found in re.finditer("[+,]", text[: ending.start()]))]
        for start in starts:
            path = os.path.expanduser(text[start : ending.end()].strip())
            if start >= floor and os.path.isfile(folder / path):
                in_path.update(range(start, ending.end()))
                break
        floor = ending.end()
    cuts = [place for place, char in enumerate(text) if char == mark and place not in in_path]
    bounds = zip([-1, *cuts], [*cuts, len(text)], strict=True)
    return [text[before + 1 : after].strip() for before, after in bounds]
