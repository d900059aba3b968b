from itertools import combinations_with_replacement

import numpy as np
import pytest

from harlab import FeatureExtractor, HarlabError, device, selection
from harlab.selection import TwoStageSelector
from tests.device.counting import Counted, count, dot, numbers, sqrt, total


def scalar_sums(X, y):
    """The centred and scaled Gram matrix, with the outputs as extra columns."""
    pool = [(i,) for i in range(X.shape[1])] + list(
        combinations_with_replacement(range(X.shape[1]), 2)
    )
    H, N, classes, mean = len(pool), len(X), sorted(set(y)), X.mean(axis=0)
    C, by_class = np.zeros((H, H), dtype=object), {c: [0.0] * H for c in classes}
    for row, label in zip(X, y, strict=True):
        z = [value - centre for value, centre in zip(numbers(row), map(float, mean), strict=True)]
        terms = [z[t[0]] if len(t) == 1 else z[t[0]] * z[t[1]] for t in pool]
        for i in range(H):
            by_class[label][i] += terms[i]
            for j in range(i, H):
                C[i, j] += terms[i] * terms[j]
    sums = [total(by_class[c][i] for c in classes) for i in range(H)]
    means = [s / N for s in sums]
    scale = [1 / sqrt(C[i, i] - sums[i] * means[i]) for i in range(H)]
    for i, j in combinations_with_replacement(range(H), 2):
        C[i, j] = C[j, i] = (C[i, j] - sums[i] * means[j]) * scale[i] * scale[j]
    return pool, [
        [
            *C[i],
            *(2 * (by_class[c][i] - means[i] * int((y == c).sum())) * scale[i] for c in classes),
        ]
        for i in range(H)
    ]


class ScalarTwoStage:
    def __init__(self, C):
        self.C, self.H, self.chosen, self.A = C, len(C), [], []
        self.state = [(Counted(1), row[self.H :]) for row in C]

    def best(self, state):
        free = [i for i, (d, _) in enumerate(state) if d > 1e-8 and i not in self.chosen]
        gains = {i: dot(state[i][1], state[i][1]) / state[i][0] for i in free}
        return max(gains.items(), key=lambda item: item[1])

    def updated(self, sign):
        row = self.A[-1]
        pivot = row[self.chosen[-1]] if sign > 0 else -row[self.chosen[-1]]
        ratios = [a / pivot for a in row[: self.H]]
        return [
            (d + ratio * a, [v + ratio * b for v, b in zip(r, row[self.H :], strict=True)])
            for (d, r), ratio, a in zip(self.state, ratios, row, strict=False)
        ]

    def add(self, term):
        row = self.C[term]
        for p, above in zip(self.chosen, self.A, strict=True):
            weight = above[term] / above[p]
            row = [v - weight * a for v, a in zip(row, above, strict=True)]
        self.chosen.append(term)
        self.A.append(row)
        self.state = self.updated(-1)

    def forward(self, m):
        for _ in range(m):
            self.add(self.best(self.state)[0])

    def review(self):
        for k in reversed(range(len(self.chosen) - 1)):
            for q in range(k, len(self.chosen) - 1):
                (u, v), (upper, lower) = self.chosen[q : q + 2], self.A[q : q + 2]
                f = upper[v] / upper[u]
                first = [b + f * a for a, b in zip(upper, lower, strict=True)]
                g = upper[v] / first[v]
                self.A[q : q + 2] = first, [a - g * b for a, b in zip(upper, first, strict=True)]
                self.chosen[q : q + 2] = v, u
            state = self.updated(+1)
            (term, gain), (d, r) = self.best(state), state[self.chosen[-1]]
            if gain > dot(r, r) / d + 1e-9:
                self.state = state
                del self.chosen[-1], self.A[-1]
                self.add(term)
                return self.review()
        return None


def test_two_stage_costs_what_scalar_code_does(watch):
    w = watch[np.isin(watch.labels, ["abduction", "pendulum", "upright row"])][::9]
    X = FeatureExtractor("tsanousa").fit_transform(w).to_numpy()[:, 6:15]
    selector = TwoStageSelector(n_terms=8).fit(X, w.labels)
    (pool, C), sums = count(lambda: scalar_sums(X, w.labels))
    scalar = ScalarTwoStage(C)
    forward, review = count(lambda: scalar.forward(8))[1], count(scalar.review)[1]

    assert selector.swaps_
    assert set(selector.terms_) == {pool[term] for term in scalar.chosen}
    rows = zip(scalar.A, scalar.chosen, strict=True)
    explained = sum(float(dot(row[-3:], row[-3:]) / row[term]) for row, term in rows)
    coded = np.where(w.labels[:, None] == np.unique(w.labels), 1, -1)
    assert selector.sse_ == pytest.approx(len(X) * coded.var(axis=0).sum() - explained)
    cost = device.selector_cost(selector, len(X), 9, 3)
    assert cost.basis == "counted"
    assert list(cost.breakdown.fpo) == pytest.approx([sums, forward, review], rel=0.05)
    assert cost.breakdown.paper_fpo["stage I"] == device.peng_formulas(len(X), 54, 8, 3)["stage_1"]


def test_the_papers_closed_form_is_the_sum_of_its_steps():
    H, m, K = 594, 20, 3
    steps = sum(4 * (H - s) + 3 * (K + 1) * (H - s) + 3 * s * (H - s - 1) for s in range(m))
    formulas = device.peng_formulas(15_819, H, m, K)
    assert formulas["stage_1"] == steps
    assert 8 * device.peng_formulas(15_819, H, 4, K)["numbers"] == pytest.approx(1.45e6, rel=0.005)


@pytest.mark.parametrize("name", selection.__all__)
def test_only_selectors_that_keep_rows_need_more_memory_for_more(name):
    small, large = (
        device.selector_cost(getattr(selection, name)(), n, 33, 3) for n in (1000, 9000)
    )
    keeps_rows = name in ("BudgetSelector", "CFSSelector", "FOUSelector", "QualityGroupSelector")
    assert (large.ram_bytes > 2 * small.ram_bytes) == keeps_rows
    assert (large.ram_bytes == small.ram_bytes) != keeps_rows
    assert small.basis == "estimated"


def test_a_foreign_selector_is_refused():
    with pytest.raises(HarlabError, match="no cost model"):
        device.selector_cost(object(), 10, 2, 2)
