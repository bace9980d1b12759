"""Lets Ctrl-C, and whatever else has a handler, stop all ranks between the same two steps."""
from __future__ import annotations

import signal
import threading
from contextlib import contextmanager
from types import FrameType
from typing import Any, Callable, Iterator

from ._mpi import Team

SIGNALS = sorted(signal.valid_signals())


class Interruptions:
    """Keeps exceptions out of C's callbacks, which would lose them."""

    def __init__(self) -> None:
        is_main = threading.current_thread() is threading.main_thread()
        handlers = {number: signal.getsignal(number) for number in SIGNALS if is_main}
        self.handlers: dict[int, Callable[[int, FrameType | None], Any]] = {
            number: handler for number, handler in handlers.items() if callable(handler)}
        self.error: BaseException | None = None

    def attempt(self, work: Callable[..., object], *arguments: object) -> None:
        try:
            work(*arguments)
        except BaseException as error:
            self.error = self.error or error

    def handle(self, number: int, frame: FrameType | None) -> None:
        self.attempt(self.handlers[number], number, frame)


@contextmanager
def held_back(team: Team) -> Iterator[Interruptions]:
    """What a handler raises waits for the block's end. The other ranks then get Ctrl-C's."""
    held = Interruptions()
    try:
        for number in held.handlers:
            signal.signal(number, held.handle)
        yield held
        anywhere = team.any(held.error is not None)
    finally:
        for number, handler in held.handlers.items():
            if signal.getsignal(number) == held.handle:
                signal.signal(number, handler)
        if held.error:
            raise held.error
    if anywhere:
        raise KeyboardInterrupt
