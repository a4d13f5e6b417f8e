from lims.analysis.admin import adoptions, cruises, runs  # noqa: F401  Each registers its pages.
