"""Cluster-robust standard errors, which allow for one walker's paths being alike.

This is the cluster jackknife form of the sandwich estimator (Bell and McCaffrey 2002). One Newton
step replaces each refit. For G clusters with scores s_g and information H_g, which sums to H:

    shift_g = -inverse(H - H_g) s_g,    covariance = (G - 1) / G * sum of shift_g shift_g'
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import stdtr, stdtrit  # Student's t, without the slow import of scipy.stats

from pednav_db._util.arrays import Floats, Ints

_ALONE = 1e-6  # a leverage this close to 1 means that one cluster alone informs a direction
_LEAST_DOF = 0.5


class Errors(NamedTuple):
    covariance: Floats
    share: Floats  # each cluster's share of the information on each weight
    without: Floats  # for each cluster, the shift in the weights if it were left out

    @property
    def dof(self) -> Floats:
        return degrees_of_freedom(self.share)

    @property
    def standard(self) -> Floats:
        return np.asarray(np.where(self.dof > 0, np.sqrt(self.covariance.diagonal()), np.nan))

    def p_values(self, weights: Floats) -> Floats:
        return np.asarray(2 * stdtr(self.dof, -abs(weights) / self.standard))

    def margins(self) -> Floats:
        """Half the width of each 95% interval."""
        return np.asarray(stdtrit(self.dof, 0.975) * self.standard)

    def ratio_interval(self, weights: Floats, top: int, bottom: int) -> tuple[float, float]:
        """The 95% interval of Fieller (1954) for a ratio of weights; NaN if `bottom` may be 0."""
        critical = stdtrit(np.minimum(self.dof[top], self.dof[bottom]), 0.975) ** 2
        form = np.outer(weights, weights) - critical * self.covariance
        a, b, c = form[bottom, bottom], form[top, bottom], form[top, top]
        if not a > 0:
            return np.nan, np.nan
        half = np.sqrt(max(b * b - a * c, 0))
        return (b - half) / a, (b + half) / a


def degrees_of_freedom(share: Floats) -> Floats:
    """The effective number of clusters, 1 / sum(share^2), minus 1. NaN if one cluster dominates."""
    dof = 1 / np.square(share).sum(axis=0) - 1
    return np.where(dof >= _LEAST_DOF, dof, np.nan)


def clustered(
    cluster: Ints, scores: Floats, pair: Ints, information: Floats, also: Floats | None = None
) -> Errors:
    """Jackknife errors by cluster. Path i has `scores[i]` and `information[pair[i]]`.

    With `also`, the errors gain a last column for the linear combination `also @ weights`.
    """
    n_clusters, n_terms, ones = cluster.max() + 1, scores.shape[1], np.ones(len(cluster))
    sums = csr_array((ones, (cluster, np.arange(len(cluster))))) @ scores
    counts = csr_array((ones, (cluster, pair)), (n_clusters, len(information)))
    own = (counts @ information.reshape(len(information), -1)).reshape(-1, n_terms, n_terms)
    root = np.linalg.inv(np.linalg.cholesky(own.sum(axis=0)))
    own = root @ own @ root.T  # these add up to the identity
    leverage, axes = np.linalg.eigh(own)
    along = np.einsum("gij,gi->gj", axes, sums @ root.T)
    along = np.divide(along, 1 - leverage, out=np.zeros_like(along), where=leverage < 1 - _ALONE)
    root = root if also is None else np.column_stack([root, root @ also])
    without = -np.einsum("gij,gj->gi", axes, along) @ root
    share = np.einsum("ik,gik->gk", root, own @ root) / np.square(root).sum(axis=0)
    covariance = without.T @ without * (1 - 1 / n_clusters)
    return Errors(covariance, share, without)


def places(xy: Floats, ends: Ints, within_m: float) -> Ints:
    """Group trip ends into places greedily: the busiest free node claims all within `within_m`."""
    nodes, which, counts = np.unique(ends, return_inverse=True, return_counts=True)
    tree, place = KDTree(xy[nodes]), np.full(len(nodes), -1)
    for leader in np.argsort(-counts, kind="stable"):
        if place[leader] < 0:
            near = np.array(tree.query_ball_point(xy[nodes[leader]], within_m))
            place[near[place[near] < 0]] = leader
    return place[which].reshape(ends.shape)
