"""File formats. Built-in and outside ones register alike, in the `lims.formats` entry-point group."""

from lims.exchange.formats.base import Export, Format, Option
from lims.exchange.formats.objections import Effect, Objection, Place

__all__ = ["Effect", "Export", "Format", "Objection", "Option", "Place"]
