"""The target of `data=file`."""

from typing import Any

from camuv.data import Dataset, read_table, read_truth
from camuv.workflow.config.schema import typed


def load_file(path: str, truth: str | None = None, **options: Any) -> Dataset:
    """A table, read with the options of `read_table`, and the true graph in the file `truth`."""
    frame = read_table(**typed(read_table, {"path": path, **options}, "data."))
    names = [str(name) for name in frame.columns]
    return Dataset(frame, None if truth is None else read_truth(truth, names))
