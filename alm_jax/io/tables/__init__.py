"""Any file as a table of named columns: its format, its layout, and its numbers, dates and units."""
