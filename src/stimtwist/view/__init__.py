"""Pictures, plots, tables and the export to pyzx."""
