"""Scores trees and forests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from harlab._counting import Part, Parts
from harlab._types import Floats, Ints
from harlab.classifiers._base import Arrays, Code, Inputs, Scores, require
from harlab.classifiers._integers import CERTAIN


@dataclass(frozen=True, eq=False)
class Trees(Arrays):
    """The nodes of all trees in one numbering: first the splits, and then the leaves."""

    roots: Ints
    features: Ints  # (n_splits,)
    thresholds: Floats
    children: Ints  # two for each split: up to the threshold, and above it
    shares: Floats  # (n_leaves, n_classes)
    score_unit = "share of the vote"

    @classmethod
    def from_fitted(cls, model: Any) -> Arrays | None:
        kinds = DecisionTreeClassifier | RandomForestClassifier | ExtraTreesClassifier
        if not isinstance(model, kinds):
            return None
        trees = [tree.tree_ for tree in getattr(model, "estimators_", [model])]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        links = np.hstack([[tree.children_left, tree.children_right] for tree in trees]).T
        shares = np.concatenate([tree.value[:, 0] for tree in trees])
        nodes = {
            "roots": roots,
            "features": np.concatenate([tree.feature for tree in trees]),
            "thresholds": np.concatenate([tree.threshold for tree in trees]),
            "children": links + np.repeat(roots, sizes)[:, None],
            "shares": shares / shares.sum(axis=1, keepdims=True),
        }
        return cls._from_nodes(nodes, is_leaf=links[:, 0] < 0)

    @classmethod
    def from_format_1(cls, fields: dict[str, Any], n_classes: int) -> Arrays:
        """Format 1 has every field for every node, and a leaf's children are itself."""
        children = fields["children"]
        return cls._from_nodes(fields, is_leaf=children[:, 0] == np.arange(len(children)))

    @classmethod
    def _from_nodes(cls, nodes: dict[str, Any], is_leaf: Any) -> Arrays:
        number = np.argsort(np.argsort(is_leaf, kind="stable"))
        splits = nodes["features"][~is_leaf], nodes["thresholds"][~is_leaf]
        children = number[nodes["children"][~is_leaf]].ravel()
        return cls(number[nodes["roots"]], *splits, children, nodes["shares"][is_leaf])

    def score(self, X: Floats, n_classes: int) -> Scores:
        X = X.astype(np.float32).astype(np.float64)  # as the thresholds were found
        at, n_splits = np.tile(self.roots, (len(X), 1)), len(self.features)
        while (on_split := at < n_splits).any():
            splits, rows = at[on_split], np.nonzero(on_split)[0]
            is_above = X[rows, self.features[splits]] > self.thresholds[splits]
            at[on_split] = self.children[2 * splits + is_above]
        shares = self.shares[at - n_splits].sum(axis=1) / len(self.roots)
        return Scores(shares, shares)

    def check(self, n_features: int, n_classes: int) -> None:
        n, n_leaves = len(self.features), len(self.shares)
        shapes = self.features.shape, self.thresholds.shape, self.children.shape, self.shares.shape
        require(
            shapes == ((n,), (n,), (2 * n,), (n_leaves, n_classes)), "the trees' sizes disagree"
        )
        # Links that only point forward cannot form a loop.
        is_forward = (np.arange(2 * n) // 2 < self.children).all()
        links = np.concatenate([self.roots, self.children])
        is_within = len(self.roots) and 0 <= links.min() <= links.max() < n + n_leaves
        require(is_forward and is_within, "a tree's links are broken")
        require(np.isin(self.features, range(n_features)).all(), "a split is unknown")

    def untrained(self) -> Any:
        n_trees = len(self.roots)
        size = {"max_leaf_nodes": max(2, len(self.shares) // n_trees), "random_state": 0}
        return (
            RandomForestClassifier(n_trees, **size)
            if n_trees > 1
            else DecisionTreeClassifier(**size)
        )

    def parts(self) -> Parts:
        """Each tree is charged for its longest path."""
        n_splits, (n_leaves, n_classes) = len(self.features), self.shares.shape
        depths, children = [0] * (n_splits + n_leaves), self.children.tolist()
        for split in reversed(range(n_splits)):
            depths[split] = 1 + max(depths[children[2 * split]], depths[children[2 * split + 1]])
        comparisons = sum(depths[root] for root in self.roots)
        stored = len(self.roots) + 4 * n_splits + self.shares.size
        work: dict[str, float] = {"splits": comparisons, "votes": 2 * len(self.roots) * n_classes}
        if len(self.roots) == 1:
            return [Part("tree", comparisons, 0, stored, work, True, n_classes)]
        voting = (len(self.roots) + 1) * n_classes - 1
        return [Part("forest", comparisons + voting, n_classes, stored, work, True)]

    def as_c(self, n_classes: int) -> Code:
        # Python compares single-precision features, so a threshold is rounded down to one.
        nearest = self.thresholds.astype(np.float32)
        below = np.where(nearest > self.thresholds, np.nextafter(nearest, -np.inf), nearest)
        constants = {
            "N_TREES": len(self.roots),
            "WHOLE_SHARE": float(len(self.roots)),
            "N_SPLITS": len(self.features),
            "tree_roots": self.roots,
            "split_features": self.features,
            "split_thresholds": below,
            "split_children": self.children.reshape(-1, 2),
            "leaf_shares": self.shares,
        }
        return Code("trees_scores", constants, "share_confidence", len(self.roots))

    def as_integer_c(self, n_classes: int, inputs: Inputs) -> Code:
        unit, zero, bound = (column[self.features] for column in inputs)
        thresholds = np.floor(np.clip((self.thresholds - zero) / unit, -bound - 1, bound))
        tables = {
            "split_thresholds": thresholds.astype(np.intp),
            "leaf_shares": np.rint(30 * CERTAIN * self.shares).astype(np.int16),
        }
        code, whole = self.as_c(n_classes), 30 * CERTAIN * len(self.roots)
        return code._replace(constants=code.constants | tables | {"WHOLE_SHARE": whole}, unit=whole)
