"""An experiment's tables, under the names that users' scripts and notebooks import."""

from workflow.paper.tables import aggregate, read_table, write_table

__all__ = ["aggregate", "read_table", "write_table"]
