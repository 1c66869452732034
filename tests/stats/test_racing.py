"""The race between sigmas, on planted probabilities."""

import numpy as np

from pednav_db.stats.racing import Race

SIGMAS, FLOOR = np.array([0.1, 0.2, 0.4, 0.5, 0.8, 2.0]), 1e-3


def planted_hits(best_sigma, random):
    own = best_sigma * random.lognormal(0, 0.5, len(best_sigma))
    return random.binomial(1000, 0.3 * np.exp(-(np.log(SIGMAS / own[:, None]) ** 2)))


def is_simulated(path, bin_, walker, hits, seed=0):
    race, seen = Race(path, bin_, walker, hits.shape[1], FLOOR, seed), np.full(hits.shape, -1)
    for wanted in race.rounds():
        seen[wanted] = hits[wanted]
        race.judge(seen, 1000)
    return seen >= 0


def test_the_best_sigmas_survive_with_all_their_paths_and_most_work_is_saved():
    """Three bins with different best sigmas, one of them tiny, and some paths walked often."""
    for seed in range(10):
        random, bins = np.random.default_rng(seed), np.repeat([0, 1, 2], [3000, 1500, 12])
        path = np.arange(len(bins)).repeat(np.ceil(random.pareto(1.5, len(bins))).astype(int))
        bin_, hits = bins[path], planted_hits(np.array([0.22, 0.45, 0.8])[bins], random)[path]
        seen = is_simulated(path, bin_, random.integers(0, 300, len(path)), hits, seed)
        score = np.log(np.maximum(hits / 1000, FLOOR))
        for rows in (bin_ == 0, bin_ == 1, bin_ == 2, bin_ >= 0):
            assert seen[rows, score[rows].sum(axis=0).argmax()].all()
        assert seen[np.unique(path, return_index=True)[1]].mean() < 0.55


def test_a_sigma_that_is_best_without_one_walker_survives():
    walker = np.repeat([0, 1], [3000, 1500])
    hits = planted_hits(np.array([0.2, 0.8])[walker], np.random.default_rng(0))
    seen = is_simulated(np.arange(len(walker)), 0 * walker, walker, hits)
    assert seen[:, np.isin(SIGMAS, [0.2, 0.8])].all()


def test_sigmas_that_tie_are_all_kept():
    path = np.arange(500)
    assert is_simulated(path, 0 * path, path, np.zeros((500, 3), int)).all()
