"""Any methods on any data sets, with paired tests and costs. docs/benchmarking.md is the guide."""

from harlab.benchmarking._benchmark import benchmark
from harlab.benchmarking._result import Benchmark

__all__ = ["Benchmark", "benchmark"]
