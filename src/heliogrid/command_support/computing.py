"""Where a command's work is done, and how its process keeps memory."""

from contextlib import AbstractContextManager

from heliogrid.engine.allocator import keep_memory_for_good
from heliogrid.options import ComputeOptions

__all__ = ["computing_with", "keep_memory_for_good"]


def computing_with(options: ComputeOptions) -> AbstractContextManager[None]:
    """Within this, dask uses the threads or the cluster that were asked for."""
    from heliogrid.engine.schedule import running_on

    return running_on(options.workers, options.scheduler)
