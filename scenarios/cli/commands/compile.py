"""coflowlab compile"""

from scenarios.cli.progress import progress_bars


def compile() -> None:
    """Compile all kernels now, which takes a minute or two, and not when runs need them."""
    import joblib

    from scenarios.compiling.exercises import compile_all
    from simcore.numerics.compile_notice import NO_CACHE, notice
    from topology import CoflowlabError

    if not notice.is_kept:
        raise CoflowlabError(NO_CACHE)
    with progress_bars():
        compile_all(joblib.cpu_count())
    print("The kernels are compiled and kept.")
