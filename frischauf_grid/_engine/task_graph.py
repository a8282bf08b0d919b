"""Writing a dask graph task by task, where no operation on arrays would make it."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Alias, DataNode, Task, TaskRef
from dask.typing import Key
from numpy.typing import DTypeLike

from frischauf_grid._engine.blockwise import Chunks


class TaskGraph:
    """The tasks of one array, and of small values that are found on the way."""

    def __init__(self, name: str) -> None:
        self._name = f"{name}-{uuid4().hex}"
        self._tasks: dict[Key, Task | DataNode] = {}

    def constant(self, kind: str, value: object) -> TaskRef:
        """A value that travels to a worker once, and not with each task."""
        key = f"{kind}-{self._name}", len(self._tasks)
        self._tasks[key] = DataNode(key, value)
        return TaskRef(key)

    def add(self, kind: str, function: Callable[..., object], *arguments: object) -> TaskRef:
        """A task, whose arguments may be those that were added before."""
        key = f"{kind}-{self._name}", len(self._tasks)
        self._tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def set_chunk(
        self, index: tuple[int, ...], function: Callable[..., object], *arguments: object
    ) -> None:
        """The task that makes one chunk of the array."""
        key: Key = (self._name, *index)
        self._tasks[key] = Task(key, function, *arguments)

    def branch(self, name: str) -> "TaskGraph":
        """The graph of a further array, which shares the tasks so far."""
        other = TaskGraph(name)
        other._tasks = dict(self._tasks)
        return other

    def array(self, chunks: Chunks, dtype: DTypeLike) -> da.Array:
        """The array, once all chunks are set."""
        return da.Array(self._tasks, self._name, chunks, dtype)

    def delayed(self, task: TaskRef) -> Delayed:
        """One task's value, once all tasks are added."""
        graph = HighLevelGraph.from_collections(self._name, self._tasks, dependencies=())
        return Delayed(task.key, graph, layer=self._name)


def ending_with(values: da.Array, last_step: Delayed) -> da.Array:
    """The same values, whose last chunk waits for one more task, such as one that warns.

    If every chunk waited, all of them would be held in memory until the end.
    """
    name = f"checked-{uuid4().hex}"
    tasks: dict[Key, Alias | Task] = {}
    for index in np.ndindex(*values.numblocks):
        key, source = (name, *index), (values.name, *index)
        tasks[key] = Alias(key, source)
    tasks[key] = Task(key, _first, TaskRef(source), TaskRef(last_step.key))
    inputs: list[Any] = [values, last_step]  # dask's own classes fail its protocol's type check
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=inputs)
    return da.Array(graph, name, values.chunks, values.dtype)


def _first(chunk: np.ndarray, _: object) -> np.ndarray:
    return chunk
