"""Users' tables in, from text or a workbook, and `Table` out."""
