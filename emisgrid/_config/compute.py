"""The [compute] section."""

from pydantic import Field

from emisgrid._config.section import Section


class ComputeSection(Section):
    """Where the work is done. Nothing here changes a result."""

    workers: int | None = Field(None, ge=1, le=100_000)
    """Threads or processes. By default, as many as the cores that this process may use."""
    scheduler: str = "threads"
    """ "threads", "processes", "local-cluster", or the address of a dask scheduler."""
    block_size: int = Field(512, ge=1)
    """Canopies in one task; best a multiple of 64."""
