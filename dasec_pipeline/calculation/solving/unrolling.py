"""Repeats a Pyomo model of one MTU over a delivery day, so that Pyomo builds it once and not 96 times.

The block `model.mtu` exists once for each MTU, with its mutable parameters taken from time series. Whatever stands
outside that block exists once, and its terms on the block's variables are summed over the day.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pyomo.core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.repn import generate_standard_repn
from scipy import sparse

from dasec_pipeline.calculation.solving.matrix_form import WHOLE_DAY, Array, Costs, Program

# Pyomo has no type annotations, and no one class for either of these.
Expression: TypeAlias = Any  # a number, a sum of terms, or a relation between such
Member: TypeAlias = Any  # a single variable or constraint


class DayModel:
    def __init__(
        self,
        model: pyo.ConcreteModel,
        mtus: int,
        series: Iterable[tuple[pyo.Param, Array]],
        previous: tuple[pyo.Var, pyo.Var] | None = None,
    ) -> None:
        """`series` pairs each parameter with its values, by MTU and index.

        `previous` pairs a stand-in variable with the one whose value of the MTU before it means (0 in the first).
        """
        self.model, self.mtus = model, mtus
        self._series = {id(p): values[:, n] for param, values in series for n, p in enumerate(param.values())}
        self._earlier = {id(v): previous[1][key] for key, v in previous[0].items()} if previous else {}
        variables = [v for v in model.component_data_objects(pyo.Var) if id(v) not in self._earlier]
        constraints = list(model.component_data_objects(pyo.Constraint))
        self._places: dict[int, Array] = {}
        column_mtu, row_mtu = self._lay_out(variables), self._lay_out(constraints)

        lower, upper = np.full((2, len(column_mtu)), [[-np.inf], [np.inf]])
        for variable in variables:
            self._bound(lower, upper, variable, variable.lower, variable.upper)
        row_lower, row_upper = np.full((2, len(row_mtu)), [[-np.inf], [np.inf]])
        ties = np.zeros(len(row_mtu), dtype=bool)
        terms = []
        for constraint in constraints:
            least, body, most = constraint.to_bounded_expression()
            form = generate_standard_repn(body, compute_values=False, quadratic=False)
            self._bound(row_lower, row_upper, constraint, least, most, self._value(form.constant))
            rows = self._places[id(constraint)]
            terms += [(rows, v, self._value(c)) for v, c in zip(form.linear_vars, form.linear_coefs, strict=True)]
            ties[rows[1:]] = any(id(variable) in self._earlier for variable in form.linear_vars)
        matrix = self._matrix(terms, (len(row_mtu), len(column_mtu)))
        columns = np.arange(len(column_mtu))
        self.program = Program(matrix, row_lower, row_upper, lower, upper, columns, column_mtu, row_mtu, ties)

    def places(self, *components: pyo.Component) -> Array:
        """The columns of variables, or the rows of constraints: by MTU, then index."""
        places = [self._places[id(member)] for component in components for member in component.values()]
        return np.column_stack(places) if places else np.zeros((self.mtus, 0), dtype=int)

    def costs(self, objective: pyo.Objective) -> Costs:
        form = generate_standard_repn(objective.expr, compute_values=False)
        linear, quadratic = np.zeros((2, len(self.program.columns)))
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            linear[self._places[id(variable)]] = int(objective.sense) * self._value(coefficient)
        for (variable, other), coefficient in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            assert variable is other, "the solvers take squares only"
            quadratic[self._places[id(variable)]] = self._value(coefficient)
        return Costs(linear, quadratic)

    def _lay_out(self, members: list[Member]) -> Array:
        repeated = [member for member in members if member.parent_block() is not self.model]
        once = [member for member in members if member.parent_block() is self.model]
        starts = len(repeated) * np.arange(self.mtus)
        self._places.update({id(member): starts + n for n, member in enumerate(repeated)})
        self._places.update({id(member): np.array([len(repeated) * self.mtus + n]) for n, member in enumerate(once)})
        return np.append(np.repeat(np.arange(self.mtus), len(repeated)), np.full(len(once), WHOLE_DAY))

    def _bound(
        self,
        lower: Array,
        upper: Array,
        member: Member,
        least: Expression,
        most: Expression,
        constant: Array | float = 0,
    ) -> None:
        for bounds, bound in ((lower, least), (upper, most)):
            if bound is not None:
                bounds[self._places[id(member)]] = self._value(bound) - constant

    def _matrix(self, terms: list[tuple[Array, Member, Array | float]], shape: tuple[int, int]) -> sparse.csr_array:
        rows, columns = np.zeros((2, len(terms), self.mtus), dtype=np.int32)
        values = np.zeros((len(terms), self.mtus))
        for n, (places, variable, coefficient) in enumerate(terms):
            rows[n] = places
            if id(variable) in self._earlier:
                columns[n, 1:] = self._places[id(self._earlier[id(variable)])][:-1]
                values[n, 1:] = coefficient
            else:
                columns[n] = self._places[id(variable)]
                values[n, : max(len(places), len(self._places[id(variable)]))] = coefficient
        matrix = sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _value(self, expression: Expression) -> Expression:
        """An expression of parameters, for all MTUs at once."""
        if type(expression) in native_numeric_types:
            return expression
        if expression.is_parameter_type():
            return self._series[id(expression)]
        if expression.is_expression_type():
            return expression._apply_operation([self._value(argument) for argument in expression.args])
        return pyo.value(expression)
