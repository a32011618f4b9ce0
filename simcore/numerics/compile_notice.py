"""Saying once why a first run is slow. This module loads without numba."""

import sys
from collections.abc import Callable

NO_CACHE = "no cache folder is writable: set NUMBA_CACHE_DIR to one that is"


class CompileNotice:
    """`is_kept` says whether a cache is writable. If so, `then` is called after the notice."""

    def __init__(self) -> None:
        self.given, self.is_kept = False, True
        self.then: Callable[[], None] | None = None

    def give(self) -> None:
        if self.given:
            return
        self.given = True
        remark = "each is kept; `coflowlab compile` prepares all"
        if not self.is_kept:
            remark = NO_CACHE
        print(
            f"coflowlab: compiling kernels not needed before, for some seconds ({remark})",
            file=sys.stderr,
            flush=True,
        )
        if self.is_kept and self.then:
            self.then()


notice = CompileNotice()
