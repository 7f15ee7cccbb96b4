"""One reader for every table that a vendor or a person may save.

Bytes become sheets of cells (`formats`), a sheet is cut into tables (`layout`), a table's columns
get their meaning (`meaning`), and its cells become checked rows (`rows`).
"""
