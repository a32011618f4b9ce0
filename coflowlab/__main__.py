"""The command `coflowlab`, which `python -m coflowlab` also starts."""

from coflowlab import _hidden_packages


def main() -> None:
    """Run the command line."""
    _hidden_packages.leave_working_folder()
    _hidden_packages.refuse()
    from scenarios import cli
    from scenarios.compiling import ahead
    from simcore.numerics.compile_notice import notice

    notice.then = ahead.start
    cli.main()


if __name__ == "__main__":
    main()
