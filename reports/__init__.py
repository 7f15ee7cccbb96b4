"""From results to pages: wording, charts, PDF, workbook and mail. No figure is computed here.

The results arrive as documents: the dictionaries that the commands print with `--json`.
"""
