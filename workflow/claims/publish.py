"""The job that judges an experiment."""

from pathlib import Path

from workflow.bench.tables import read_table, write_table
from workflow.claims.evidence import Evidence
from workflow.claims.rankings import rank
from workflow.claims.sensitivity import cast, judge_each, own_names
from workflow.claims.verdicts import compare, judge
from workflow.experiment.methods import Spec


def publish(
    claims_csv: Path,
    comparisons_csv: Path,
    rankings_csv: Path,
    sensitivity_csv: Path,
    *tables: Path,
    methods: dict[str, Spec],
) -> None:
    """`tables` are named as the fields of `Evidence`, and `methods` are the config's."""
    everything = Evidence(**{path.stem: read_table(path) for path in tables})
    evidence = cast(everything, own_names(methods))
    comparisons = compare(evidence)
    write_table(claims_csv, judge(comparisons, evidence))
    write_table(comparisons_csv, comparisons)
    write_table(rankings_csv, rank(evidence))
    write_table(sensitivity_csv, judge_each(everything, methods))
