"""Files to rows. A feed is all the files of one publisher in one layout.

`loading` takes the inbox file by file. `storing` reads one, through `reading/` or the fast path in
`bulk`, under its rule and its publisher's profile. `continuity` then holds it against its feed.
`setup/` works out the rules: it proves what it can, and asks the rest.
"""
