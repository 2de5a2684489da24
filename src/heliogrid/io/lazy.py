"""The base of the arrays that read from a file only when indexed."""

from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from heliogrid.errors import InputError

Box = tuple[slice, ...]  # with start and stop, in steps of one


def damaged(file: str, error: object) -> InputError:
    return InputError(f"{file} is truncated or damaged ({error}). Download or copy it again.")


class BoxReader(BackendArray):
    """Subclasses set `shape`, `dtype` and `file`, and read a box."""

    file: str
    shape: tuple[int, ...]
    dtype: np.dtype

    def read_box(self, box: Box) -> np.ndarray:
        raise NotImplementedError

    def lazily(self) -> Any:
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        ranges = [range(size)[part] for part, size in zip(key, self.shape, strict=True)]
        box = tuple(
            slice(r, r + 1) if isinstance(r, int) else slice(r.start, max(r.stop, r.start)) for r in ranges
        )
        steps = tuple(0 if isinstance(r, int) else slice(None, None, r.step) for r in ranges)
        try:
            return self.read_box(box)[steps]
        except FileNotFoundError as error:
            raise InputError(
                f"{self.file} is gone. On a cluster, every worker must see it at the same path."
            ) from error
        except (OSError, RuntimeError, ValueError) as error:
            raise damaged(self.file, error) from error
