"""`python -m flows` is another name for `python -m navproof`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("navproof", run_name="__main__")
