"""Working out the inbox's rules: what the data proves is settled, and the rest is asked once.

1. `survey` glances at each file, and groups the files into feeds.
2. `drafting` tries a feed's files in `trials`. What the reader asks goes to `proofs`, and what
   they cannot settle becomes one of the `questions`.
3. `wants` finds the data that the settings name under another name, and `lags` a feed that is
   dated a day out.
4. `inbox_setup` runs those, and `writing` puts the rules into `navproof.toml`.

`advice` does the first two for one refused file.
"""
