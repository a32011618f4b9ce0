"""Running the command as a user does."""

import subprocess
import sys

COMMAND = [
    sys.executable,
    "-c",
    "import sys; sys.path.remove(''); from scenarios.cli import main; main()",
]


def coflowlab(*arguments, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == status, done.stderr
    return done
