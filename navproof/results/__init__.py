"""The typed results that the Python API returns, and that the JSON, the PDF and the workbook show.

Figures are fractions, and what is undefined is `None`. A field's name is its key in the JSON.
"""
