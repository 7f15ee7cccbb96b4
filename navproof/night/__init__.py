"""One night's steps, and what may be skipped."""
