"""Laws of one variable that are inverted by a table, in a run that is long enough to repay one."""

from vrtkit.experiments.laws.base import Inverter, Univariate

# A polynomial table takes about this many evaluations of the quantile function to build.
_TABLE_COST = 12_000


class Invertible(Univariate):
    @property
    def table_cost(self) -> int:
        """The number of variates from which a table repays building it."""
        return _TABLE_COST

    def inverter(self, rows: int, positions: int) -> Inverter:
        if rows * positions < self.table_cost:
            return lambda u: self.quantile(u.ravel()).reshape(u.shape)
        from vrtkit.experiments.laws.tables import Tabulated

        return Tabulated(self)

    def overwriter(self, rows: int, positions: int) -> Inverter:
        invert = self.inverter(rows, positions)
        return getattr(invert, "overwrite", invert)
