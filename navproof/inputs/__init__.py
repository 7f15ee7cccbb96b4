"""Everything about one fund on one date, read once and frozen.

`reader.InputReader` is the only code that asks the warehouse for a fund's data, and
`fund.FundInputs` is what it gives. The other modules are its parts, and functions of them.
"""
