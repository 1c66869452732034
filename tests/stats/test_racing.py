"""The race between sigmas, on planted probabilities."""

import numpy as np

from pednav_db.stats.racing import Race

SIGMAS, FLOORS = np.array([0.1, 0.2, 0.4, 0.5, 0.8, 2.0]), (1e-6, 1e-3)


def planted(seed):
    """Three bins with different best sigmas, one of them tiny, and some paths walked often."""
    random = np.random.default_rng(seed)
    bin_ = np.repeat([0, 1, 2], [3000, 1500, 12])
    own = np.array([0.22, 0.45, 0.8])[bin_] * random.lognormal(0, 0.5, len(bin_))
    chance = 0.3 * np.exp(-(np.log(SIGMAS / own[:, None]) ** 2))
    return np.ceil(random.pareto(1.5, len(bin_))).astype(int), bin_, random.binomial(1000, chance)


def test_the_best_sigmas_survive_with_all_their_paths_and_most_work_is_saved():
    for seed in range(10):
        walks, bin_, hits = planted(seed)
        race, seen = Race(walks, bin_, len(SIGMAS), FLOORS, seed), np.full(hits.shape, -1)
        for wanted in race.rounds():
            seen[wanted] = hits[wanted]
            race.judge(seen, 1000)
        for floor in FLOORS:
            score = walks[:, None] * np.log(np.maximum(hits / 1000, floor))
            for rows in (bin_ == 0, bin_ == 1, bin_ == 2, bin_ >= 0):
                assert (seen[rows, score[rows].sum(axis=0).argmax()] >= 0).all()
        assert (seen >= 0).mean() < 0.65


def test_sigmas_that_tie_are_all_kept():
    race = Race(np.ones(500, int), np.zeros(500, int), 3, FLOORS, 0)
    for wanted in race.rounds():
        race.judge(np.zeros(wanted.shape, int), 1000)
    assert wanted.all()
