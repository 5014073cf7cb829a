"""The table of a verbose solve."""

from __future__ import annotations

from ._results import Progress


class Table:
    """Prints through `sys.stdout`, which a notebook shows. A long run is thinned."""

    def __init__(self) -> None:
        self._index = 0
        self._unshown = ""

    def add(self, now: Progress) -> None:
        if self._index == 0:
            print(
                "   iter  event       residual        step    calls    evals  factors     seconds"
            )
        is_inner, counts = now.event == "inner", now.counts
        self._unshown = (
            f"{'' if is_inner else self._index:>7}  {now.event:<8}  {now.residual:>10.3e}  "
            f"{now.step_length:>10.3e}  {counts.oracle_calls:>7}  {counts.evaluations:>7}  "
            f"{counts.factorizations:>7}  {now.elapsed:>10.6f}"
        )
        if is_inner or not str(self._index)[2:].strip("0"):
            self.flush()
        self._index += not is_inner

    def flush(self) -> None:
        if self._unshown:
            print(self._unshown, flush=True)
        self._unshown = ""
