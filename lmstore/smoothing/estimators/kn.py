"""Kneser and Ney's marginal constraint (equation 13): lower orders count different predecessors."""

from lmstore.counting.counts import CountTable
from lmstore.smoothing.estimators.absolute import Absolute
from lmstore.workspace.column import Column


class KneserNey(Absolute):
    name = "kn"
    counts_predecessors = True

    def counts(self, table: CountTable, order: int) -> Column:
        return table.predecessors(order)
