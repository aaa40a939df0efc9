"""The clock of every estimate and every reported time. It stands still while kernels compile."""

import time

_left_out = 0.0


def now() -> float:
    return time.perf_counter() - _left_out


def leave_out(seconds: float) -> None:
    global _left_out
    _left_out += seconds
