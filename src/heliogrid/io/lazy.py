"""The base of the arrays that read from a file only when indexed."""

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from heliogrid.errors import InputError

ArrayBox = tuple[slice, ...]  # with start and stop, in steps of one


def box_shape(box: ArrayBox) -> tuple[int, ...]:
    """Give the shape of the array that a box holds."""
    return tuple(part.stop - part.start for part in box)


def in_native_order(values: np.ndarray) -> np.ndarray:
    """Put an array in this machine's byte order."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def file_gone_error(file: str) -> InputError:
    """Make the error for a file that has disappeared."""
    return InputError(f"{file} is gone. On a cluster, every worker must see it at the same path.")


def file_forbidden_error(file: str) -> InputError:
    """Make the error for a file that may not be read."""
    return InputError(f"{file} cannot be read: permission denied. Check its permissions.")


def file_damaged_error(file: str, error: object) -> InputError:
    """Make the error for a truncated or damaged file."""
    return InputError(f"{file} is truncated or damaged ({error}). Download or copy it again.")


class BoxReader(BackendArray):
    """Subclasses set `shape`, `dtype` and `file`, and read a box into a new array.

    A reader holds no open file, so it can be used on any thread and sent to any worker.
    """

    file: str
    shape: tuple[int, ...]
    dtype: np.dtype

    def read_box(self, box: ArrayBox) -> np.ndarray:
        raise NotImplementedError

    def read_all(self) -> np.ndarray:
        return self.read((slice(None),) * len(self.shape))

    def lazily(self) -> indexing.LazilyIndexedArray:
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self.read)

    def read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        """As NumPy would index it. Any error names the file."""
        box: list[slice] = []
        within_box: list[int | slice] = []
        for part, size in zip(key, self.shape, strict=True):
            wanted = range(size)[part]
            if isinstance(wanted, int):
                box.append(slice(wanted, wanted + 1))
                within_box.append(0)
            else:
                box.append(slice(wanted.start, max(wanted.stop, wanted.start)))
                within_box.append(slice(None, None, wanted.step))
        if 0 in box_shape(tuple(box)):
            return np.empty(box_shape(tuple(box)), self.dtype)[tuple(within_box)]
        try:
            return self.read_box(tuple(box))[tuple(within_box)]
        except InputError:
            raise
        except FileNotFoundError as error:
            raise file_gone_error(self.file) from error
        except PermissionError as error:
            raise file_forbidden_error(self.file) from error
        except (OSError, RuntimeError, ValueError) as error:
            raise file_damaged_error(self.file, error) from error
