"""The catalogue of data problems: one class for each kind, with its facts and its sentences.

A check or a calculation gives the facts. Every sentence about them is made here, and no code reads
one back. To add a kind, write its class in the module of its subject.
"""

from navproof.results.catalogue import closing, feeds, holdings, moves, obstacles, values

__all__ = ["closing", "feeds", "holdings", "moves", "obstacles", "values"]
