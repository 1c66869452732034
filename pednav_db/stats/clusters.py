"""Errors that allow for paths being alike within a cluster, such as one walker's."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.stats import t as student

from pednav_db._util.arrays import Floats, Ints

_ALONE = 1e-6  # a cluster that leaves the others less of some information is its only source
_LEAST_DOF = 0.5


class Errors(NamedTuple):
    covariance: Floats
    share: Floats  # each cluster's part of the information on each weight
    without: Floats  # for each cluster, how far the weights would move were it left out

    @property
    def dof(self) -> Floats:
        return degrees_of_freedom(self.share)

    @property
    def standard(self) -> Floats:
        return np.asarray(np.where(self.dof > 0, np.sqrt(self.covariance.diagonal()), np.nan))

    def p_values(self, weights: Floats) -> Floats:
        return np.asarray(2 * student.sf(abs(weights) / self.standard, self.dof))

    def margins(self) -> Floats:
        """Half the width of each 95% interval."""
        return np.asarray(student.ppf(0.975, self.dof) * self.standard)

    def ratio_interval(self, weights: Floats, top: int, bottom: int) -> tuple[float, float]:
        """Fieller's 95% interval for one weight over another; NaN if that may be zero."""
        critical = student.ppf(0.975, np.minimum(self.dof[top], self.dof[bottom])) ** 2
        form = np.outer(weights, weights) - critical * self.covariance
        a, b, c = form[bottom, bottom], form[top, bottom], form[top, top]
        if not a > 0:
            return np.nan, np.nan
        half = np.sqrt(max(b * b - a * c, 0))
        return (b - half) / a, (b + half) / a


def degrees_of_freedom(share: Floats) -> Floats:
    """One less than the number of equal clusters that are as concentrated; NaN if about one."""
    dof = 1 / np.square(share).sum(axis=0) - 1
    return np.where(dof >= _LEAST_DOF, dof, np.nan)


def clustered(
    cluster: Ints, scores: Floats, pair: Ints, information: Floats, also: Floats | None = None
) -> Errors:
    """The sandwich, with each cluster's score as it would be had the fit not seen the cluster.

    That is the jackknife, by one Newton step. Path i has `scores[i]` and `information[pair[i]]`.
    With `also`, the errors get a last column for the sum of the weights times those numbers.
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
    """Number the ends of trips by place: the busiest node takes all near it, then the next."""
    nodes, which, counts = np.unique(ends, return_inverse=True, return_counts=True)
    tree, place = KDTree(xy[nodes]), np.full(len(nodes), -1)
    for leader in np.argsort(-counts, kind="stable"):
        if place[leader] < 0:
            near = np.array(tree.query_ball_point(xy[nodes[leader]], within_m))
            place[near[place[near] < 0]] = leader
    return place[which].reshape(ends.shape)
