"""Readers that turn the bytes of a text file, a workbook or Parquet into rows of cells."""
