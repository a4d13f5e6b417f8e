from lims.exchange.admin import batches, mappings, species, uploads  # noqa: F401  They register their pages.
