"""Names that are the same text in different code points."""

import unicodedata
from collections.abc import Iterable


def composed(name: str) -> str:
    """One form for a name, whether its accents are composed with their letters or follow them."""
    return unicodedata.normalize("NFC", name)


class Spellings:
    """Maps a name to its first spelling, and holds all spellings of the names that it has seen."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._first: dict[str, str] = {}
        for name in names:
            self(name)

    def __call__(self, name: str) -> str:
        return self._first.setdefault(composed(name), name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and composed(name) in self._first
