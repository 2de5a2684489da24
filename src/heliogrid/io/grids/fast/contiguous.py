"""Reads a box of an array that lies in a file uncompressed, in C order. Any number of threads may do so."""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from heliogrid.io.lazy import ArrayBox, box_shape


class Contiguous(NamedTuple):
    dtype: np.dtype
    shape: tuple[int, ...]
    offset: int
    record_bytes: int | None = None  # from one step of the first axis to the next, if other data lie between


def read_into(file: BinaryIO, offset: int, target: np.ndarray) -> None:
    """Fill an array with the bytes at an offset."""
    file.seek(offset)
    count = file.readinto(target.reshape(-1).view(np.uint8).data)  # type: ignore[attr-defined]
    if count != target.nbytes:
        raise ValueError("it ends too soon")


def read_contiguous(path: str, layout: Contiguous, box: ArrayBox) -> np.ndarray:
    """Read whole rows, in as few reads as the box allows. It needs two dimensions or more."""
    shape = layout.shape
    strides = [math.prod(shape[axis + 1 :]) * layout.dtype.itemsize for axis in range(len(shape))]
    rows = (*box[:-1], slice(0, shape[-1]))
    # One read covers this axis and all after it.
    run_axis = max((axis for axis, size in enumerate(shape) if rows[axis] != slice(0, size)), default=0)
    if layout.record_bytes not in (None, strides[0]):
        strides[0], run_axis = layout.record_bytes, max(run_axis, 1)
    corner = layout.offset + sum(part.start * stride for part, stride in zip(rows, strides, strict=True))
    out = np.empty(box_shape(rows), layout.dtype)
    with Path(path).open("rb") as file:
        for index in np.ndindex(*out.shape[:run_axis]):
            offset = corner + sum(at * stride for at, stride in zip(index, strides, strict=False))
            read_into(file, offset, out[index])
    return out[..., box[-1]]
