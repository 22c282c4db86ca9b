"""Biogenic VOC emissions from forests, on a grid."""

from emisgrid._base.errors import EmisgridError

__version__ = "0.1.0"
__all__ = ["EmisgridError", "__version__"]
