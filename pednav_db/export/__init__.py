"""Frames and tables as files: CSV, Parquet, GeoParquet, GeoPackage and GeoJSON."""

from pednav_db.export.formats import check_format, write_frame
from pednav_db.export.tables import export_table

__all__ = ["check_format", "export_table", "write_frame"]
