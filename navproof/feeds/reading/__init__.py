"""One reader for every table that a vendor or a person may save. `file.read_file` runs its stages:

1. Bytes to sheets of cells: `formats` picks `delimited`, `workbooks`, or `json_parquet`.
   A rule's `sql` reshapes them in `selecting`, and `standards/` those that follow a standard.
2. A sheet to tables: `transposing` and `grids` turn it the usual way, `tables` finds each header,
   and `titles` reads the lines above it.
3. A header to the role of each column: `column_names` knows the words in `headers/`, and
`column_roles` chooses between rivals.
4. Roles to a kind of file and its columns: `kind_detection`, then `column_mapping`; `wide_tables`
   gives a table with a column for each fund the long form.
5. A table to the rows that hold data: `data_rows`, `totals` and `stated_totals`.
6. Cells to values: `dates`, `numbers`, `number_columns` for units, and `identifiers`.
7. Values to checked rows of one kind: `rows`, with `series_rows`, `payouts` and `adjusted` for
   prices, `positions` for holdings and `attributes` for lists. `accounting` says what became of
   each column. What comes out is in `parsed`.
"""
