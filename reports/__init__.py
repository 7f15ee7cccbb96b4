"""From typed results to pages: wording, charts, PDF, workbook and mail. No figure is computed."""
