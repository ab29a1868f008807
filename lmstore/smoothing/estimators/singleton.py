"""Kneser and Ney's singleton distribution (equation 20): predecessors seen exactly once."""

from lmstore.counting.counts import CountTable
from lmstore.smoothing.estimators.absolute import Absolute
from lmstore.workspace.column import Column


class Singleton(Absolute):
    name = "singleton"
    counts_predecessors = True

    def counts(self, table: CountTable, order: int) -> Column:
        return table.predecessors(order, only_once=True)
