"""A program written against a release keeps working."""

import json

import pytest

from tests.released.surface import SURFACES, signature_facts
from tests.samples import DATA

RELEASES = sorted((DATA / "released-api").glob("*.json"))


def broken(recorded, found):
    return {
        name: f"was {fact!r}, is {found.get(name, 'missing')!r}"
        for name, fact in recorded.items()
        if name not in found or not still_holds(name, fact, found[name])
    }


def still_holds(name, was, now):
    if name.endswith(" requires"):  # what was required may become optional
        return set(now.split(", ")) <= {"", *was.split(", ")}
    return now == was


@pytest.mark.parametrize("surface", SURFACES)
def test_nothing_released_goes_missing_or_changes(surface):
    found = dict(SURFACES[surface]())
    assert RELEASES
    for release in RELEASES:
        assert broken(json.loads(release.read_text())[surface], found) == {}, release.stem


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda a, b=1, **options: None, False),
        (lambda a: None, True),
        (lambda a, b=2: None, True),
        (lambda a, c=2, b=1: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, b=1, *, c: None, True),
    ],
)
def test_only_optional_parameters_may_be_added(later, breaks):
    recorded = dict(signature_facts("f", lambda a, b=1: None))
    assert bool(broken(recorded, dict(signature_facts("f", later)))) == breaks


def test_a_command_may_require_less_but_not_more():
    recorded = {"explain requires": "folder, coflow"}
    assert not broken(recorded, {"explain requires": "folder"})
    assert broken(recorded, {"explain requires": "folder, coflow, job"})
