"""Users' files: reading problems from them, and writing results. Nothing read is ever executed."""

from problems.files._export import export_results
from problems.files._generate import write_networks
from problems.files._job import solve_to_file
from problems.files._problem_set import ProblemSet
from problems.files._read import read_powers, read_problems
from problems.files._records import read_results, result_fields

__all__ = [
    "ProblemSet",
    "export_results",
    "read_powers",
    "read_problems",
    "read_results",
    "result_fields",
    "solve_to_file",
    "write_networks",
]
