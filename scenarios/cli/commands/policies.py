"""coflowlab policies"""

from scenarios.cli.options import Json
from scenarios.cli.output import print_json


def policies(json: Json = False) -> None:
    """List the policies, their parts and the generators."""
    from scenarios.specs import catalogue

    if json:
        print_json(catalogue.entries())
    else:
        print(catalogue.as_text())
