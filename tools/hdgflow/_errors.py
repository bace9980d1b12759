class Error(Exception):
    """A failure, with the program's message. Every rank of the run raises it."""

    __module__ = "hdgflow"


class InputError(Error, ValueError):
    """The case, one of its files, or an argument is refused. The program's status 2."""

    __module__ = "hdgflow"


class RunError(Error, RuntimeError):
    """The solver gave up, output failed, or memory ran out. The program's status 1."""

    __module__ = "hdgflow"
