"""A number that counts the operations done on it."""

import math
import operator


class Counted:
    total = 0
    __slots__ = ("value",)

    def __init__(self, value):
        self.value = float(value)

    def __float__(self):
        return self.value

    def __neg__(self):  # a sign is folded into the next addition
        return Counted(-self.value)

    __hash__ = None


def _counting(function, wrap=Counted):
    def counted(*numbers):
        Counted.total += 1
        return wrap(function(*map(float, numbers)))

    return counted


for _name in ("add", "sub", "mul", "truediv"):
    _function = getattr(operator, _name)
    setattr(Counted, f"__{_name}__", _counting(_function))
    setattr(Counted, f"__r{_name}__", _counting(lambda a, b, f=_function: f(b, a)))
for _name in ("lt", "le", "gt", "ge", "eq"):
    setattr(Counted, f"__{_name}__", _counting(getattr(operator, _name), bool))
Counted.__abs__ = _counting(abs)
sqrt, log2, log, exp, tanh, atan, floor = map(
    _counting, (math.sqrt, math.log2, math.log, math.exp, math.tanh, math.atan, math.floor)
)


def numbers(values):
    return [Counted(value) for value in values]


def total(values):
    first, *rest = values
    return sum(rest, first)


def dot(a, b):
    return total(p * q for p, q in zip(a, b, strict=True))


def count(job):
    """The job's result, and its operations."""
    before = Counted.total
    return job(), Counted.total - before
