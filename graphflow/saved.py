"""Open whatever was saved."""

from __future__ import annotations

from os import PathLike

from graphflow.face import wrap
from graphflow.io import read_cleared
from graphflow.io.schedule_archive import is_schedule, read_schedule
from graphflow.result import Result
from graphflow.schedule import Schedule


def read_result(path: str | PathLike[str]) -> Result | Schedule:
    """Open a saved result or schedule. It is certified again, and answers all that it did before.

    Parameters
    ----------
    path : path
        A saved folder, or its `market.graphml`, `market.graphflow` or `schedule.graphflow` alone.

    Returns
    -------
    Result or Schedule

    Raises
    ------
    InputError
        If it is neither, was edited or damaged, or is from a newer graphflow.

    Examples
    --------
    >>> import graphflow as gf
    >>> files = gf.load("us5").clear().save("five", ["csv"])
    >>> gf.read_result("five")
    <Result: 5 hubs, 14 links, 123,635.32 $/h>
    """
    if is_schedule(path):
        return wrap(Schedule, read_schedule(path))
    return wrap(Result, read_cleared(path))
