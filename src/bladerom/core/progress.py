"""Progress lines for long jobs. They are plain lines, since several jobs share a terminal or a log."""

import logging

from bladerom.core import clock

_LONGEST_PAUSE = 600.0

log = logging.getLogger(__name__)


class Ticker:
    """Call it with the number of items done; it speaks after a few seconds, and then ever more seldom."""

    def __init__(self, title: str, total: int, done: int = 0, pause: float = 5.0) -> None:
        self._title, self._total, self._first, self._pause = title, total, done, pause
        self._start = self._spoke = clock.now()

    def __call__(self, done: int) -> None:
        now = clock.now()
        pause = min(max(self._pause, self._spoke - self._start), _LONGEST_PAUSE)
        if now - self._spoke >= pause and self._first < done < self._total:
            left = (now - self._start) * (self._total - done) / (done - self._first)
            log.info("%s: %d of %d, about %.0f s left", self._title, done, self._total, left)
            self._spoke = now
