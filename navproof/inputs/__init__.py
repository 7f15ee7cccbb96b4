"""Everything about one fund on one date, read once and frozen."""
