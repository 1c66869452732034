"""What the paper published. Its GPS data is private, so these are quoted, never reproduced."""

from typing import NamedTuple

from pednav_db.settings.prediction import BOSTON_SIGMA

CITATION = (
    "Bongiorno et al. (2021), Vector-based pedestrian navigation in cities, "
    "Nature Computational Science"
)


class City(NamedTuple):
    name: str
    n_paths: int
    n_walkers: int
    share_asymmetric: float  # of individual-level pairs, by chi-square at 0.05
    sigma: dict[str, float]
    lengths_m: dict[str, tuple[float, ...]]  # mean, sd, min, quartiles, max
    n_compared: int
    jaccard: dict[str, tuple[float, float]]  # mean, median
    hausdorff_m: dict[str, tuple[float, float]]
    first_segment_m: dict[tuple[str, str], float]  # by scope and route

    @property
    def detour(self) -> float:
        """The ratio of the two published means, less one."""
        return self.lengths_m["walked"][0] / self.lengths_m["shortest"][0] - 1


CITIES = (
    City(
        name="Boston",
        n_paths=165_645,
        n_walkers=4_879,
        share_asymmetric=0.32,
        sigma=BOSTON_SIGMA,
        lengths_m={
            "walked": (856.0, 843.6, 200.0, 372.9, 596.4, 1019.7, 23167.1),
            "shortest": (758.0, 718.3, 200.0, 345.9, 536.9, 899.0, 18396.8),
        },
        n_compared=10_853,
        jaccard={"shortest": (0.35, 0.28), "router": (0.39, 0.32)},
        hausdorff_m={"shortest": (191.2, 138.7), "router": (185.2, 131.6)},
        first_segment_m={
            ("all", "walked"): 219,
            ("all", "shortest"): 226,
            ("near", "walked"): 133,
            ("near", "shortest"): 130,
            ("near", "straightest"): 165,
        },
    ),
    City(
        name="San Francisco",
        n_paths=189_075,
        n_walkers=7_372,
        share_asymmetric=0.24,
        sigma={"vector": 0.42, "distance": 1.1},
        lengths_m={
            "walked": (868.1, 912.1, 200.0, 363.7, 583.7, 1017.4, 36377.7),
            "shortest": (781.7, 796.0, 200.0, 341.9, 535.3, 914.9, 29176.8),
        },
        n_compared=1_719,
        jaccard={"shortest": (0.38, 0.24), "router": (0.39, 0.30)},
        hausdorff_m={"shortest": (311.3, 192.2), "router": (293.4, 161.8)},
        first_segment_m={
            ("all", "walked"): 256,
            ("all", "shortest"): 256,
            ("near", "walked"): 133,
            ("near", "shortest"): 130,
            ("near", "straightest"): 168,
        },
    ),
)
DPF_BY_SEPARATION_M = {150: 0.68, 1000: 0.53}  # about the same in both cities
SHARE_SHORTEST = 0.33  # among its 616 walkers with at least 50 paths
