"""Results to files and back.

`folder` makes any set of files appear all at once or not at all. `record` is a whole result as
two tables and some attributes, which `graphml` and `archive` each put in one file.
"""

from graphflow.io.delimited import write_csv
from graphflow.io.folder import check_files, write_files
from graphflow.io.graphml import to_networkx
from graphflow.io.reading import read_cleared
from graphflow.io.saving import (
    DEFAULT_FORMATS,
    FORMATS,
    check_save,
    json_text,
    save,
    write_json,
    write_report,
    write_table,
)

__all__ = [
    "DEFAULT_FORMATS",
    "FORMATS",
    "check_files",
    "check_save",
    "json_text",
    "read_cleared",
    "save",
    "to_networkx",
    "write_csv",
    "write_files",
    "write_json",
    "write_report",
    "write_table",
]
