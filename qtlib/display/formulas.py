"""Showing a SymPy result the way a lecturer would write it on the board."""

from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


@dataclass(frozen=True, repr=False)
class Formula:
    """The equations that `formula` shows."""

    _sides: list[tuple[str, Any]]

    def __repr__(self) -> str:
        return "\n".join(f"{name} = {expression}" for name, expression in self._sides)

    def _repr_latex_(self) -> str:
        printer = _PlusFirst()
        equations = (f"{name} = {printer.doprint(expression)}" for name, expression in self._sides)
        return r"$\displaystyle " + r", \qquad ".join(equations) + "$"


def formula(name: str, expression: Any, *more: Any) -> Formula:
    """Show ``name = expression``, where the name is TeX. Further pairs go on the same line.

    SymPy writes -rho/(rho - 1). This turns each difference so that it is positive in a lightly loaded queue
    (mu and integer symbols large, the others small), which changes the look and never the value.

    Examples
    --------
    >>> rho = sp.Symbol("rho")
    >>> formula("E[N]", -rho / (rho - 1))
    E[N] = rho/(1 - rho)
    """
    names, expressions = (name, *more[::2]), (expression, *more[1::2])
    if len(names) != len(expressions) or not all(isinstance(text, str) for text in names):
        raise ValueError("formula takes pairs: a name in TeX, then its expression")
    tidy = [sp.sympify(e, strict=True).replace(lambda x: x.is_Mul or x.is_Pow, _turn) for e in expressions]
    return Formula(list(zip(names, tidy, strict=True)))


def _turn(product: Any) -> Any:
    factors = []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and _negative_in_light_traffic(base):
            factors += [sp.S.NegativeOne**power, (-base) ** power]
        else:
            factors.append(factor)
    return sp.Mul(*factors)


def _negative_in_light_traffic(expression: Any) -> bool:
    if not expression.is_polynomial():
        return False
    values = {
        x: 2 if x.is_integer or str(x).startswith("mu") else sp.Rational(1, 10)
        for x in expression.free_symbols
    }
    return bool(expression.xreplace(values).is_negative)


class _PlusFirst(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())
