"""Users' files: reading them into tables, and writing tables out.

bytes → grids (`formats`) → header, body and blocks (`layout`) → areas, dates and measures
(`meaning`) → no one counted twice (`checks`) → one table from several parts (`joining`).
"""

from censal_service.files.paths import read_table

__all__ = ["read_table"]
