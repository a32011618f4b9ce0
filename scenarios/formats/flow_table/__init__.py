"""Flow tables: a row per flow, as CSV, TSV, Parquet or a data frame."""
