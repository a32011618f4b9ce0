"""Chakra's JSON files, which users mistake for its traces."""

import re

from topology.errors import CoflowlabError

_FORMS = {
    "Chakra's JSON form": rb'\s*\{\s*"workload_graph"\s*:',
    "Chakra's JSON form, as chakra_jsonizer writes it": (
        rb'\s*\{\s*("version"\s*:\s*"[^"]*"\s*\}\s*\{|("version"[^\[]*)?"attr"\s*:\s*\[\s*\{\s*"name")'
    ),
    "PyTorch's JSON, which chakra_converter turns into a Chakra trace": (
        rb'\s*\{\s*"schema"\s*:\s*"[^"]*"[^\[]*"nodes"\s*:\s*\['
    ),
}


def refuse_json_form(head: bytes) -> None:
    """Say what is needed instead, if a file that begins like this is one of them."""
    for form, pattern in _FORMS.items():
        if re.match(pattern, head):
            raise CoflowlabError(f"this is {form}; the .et files are needed, one for each rank")
