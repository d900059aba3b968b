"""Cohorts that outgrow memory or one machine: features to Parquet, and selection from there.

All but reading a table needs Dask, which the ``scale`` extra installs.
"""

from harlab.cohort._cluster import cluster
from harlab.cohort._extract import extract
from harlab.cohort._fitting import fit_selector
from harlab.cohort._table import FeatureTable

__all__ = ["FeatureTable", "cluster", "extract", "fit_selector"]
