"""The reader, as one workspace has taught it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from navproof.feeds.bulk import Dialect, dialect_of
from navproof.feeds.profiles import Profiles
from navproof.feeds.reading.file import ReadFile, read_file
from navproof.feeds.reading.languages import column_names
from navproof.feeds.reading.sheet import MAX_READ_BYTES, within
from navproof.workspace.sources import Source
from warehouse.errors import FileError


@dataclass(frozen=True)
class Reader:
    """What a workspace has taught the reader: names of columns, and publishers' profiles."""

    own_names: Mapping[str, list[str]]
    profiles: Profiles

    @classmethod
    def of(cls, root: Path) -> "Reader":
        return cls(column_names(root / "headers"), Profiles(root))

    def read(self, path: Path, rule: Source) -> ReadFile:
        within(path.stat().st_size, MAX_READ_BYTES, "bytes for anything but clean CSV")
        try:
            return read_file(path.read_bytes(), rule, self.own_names, self.profiles)
        except FileError:
            raise
        except Exception as error:
            # Whatever a damaged file makes a parser do, it must not stop the other files.
            raise FileError(f"it could not be read ({type(error).__name__}: {error}).") from error

    def dialect(self, path: Path, rule: Source) -> Dialect | None:
        """The file's, if it may take the fast path."""
        dialect = dialect_of(path, rule, self.own_names)
        own = self.profiles.own.values()
        return None if dialect and any(p.fits_cells({*dialect.header}) for p in own) else dialect
