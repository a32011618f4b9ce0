"""Printing JSON."""

import json


def print_json(content: object) -> None:
    """Print what `--json` asks for."""
    print(json.dumps(content, indent=1))
