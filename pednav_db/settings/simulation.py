"""Settings of the steps that draw at random: `pednav simulate` and `pednav asymmetry`."""

from dataclasses import dataclass

from pednav_db.settings.base import SettingGroup, setting

MODELS = ("distance", "vector")
SIGMAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.2, 1.5, 2.0)
MAX_SIGMA = 10.0  # beyond this, perturbed costs overflow single precision


@dataclass(frozen=True, kw_only=True)
class SimulationSettings(SettingGroup):
    # Settings are stored as doubles, which hold whole numbers exactly up to 2 ** 53.
    seed: int = setting(0, "", "Seed of every random draw.", high=2**53)
    draws: int = setting(1000, "draws", "Draws per path, model and sigma.", low=1, high=10**9)
    importance_draws: int = setting(
        1024, "draws", "Draws of an importance-sampled estimate.", low=2, high=10**9
    )


@dataclass(frozen=True, kw_only=True)
class AsymmetrySettings(SettingGroup):
    permutations: int = setting(
        9999,
        "tables",
        "Permutations of a pair; more if its q-value needs them.",
        low=19,
        high=10**6,
    )
    return_within_m: float = setting(
        80.0, "m", "Two trips of a walker are between the same places if their ends are this near."
    )
    reference_sigma: float = setting(
        1.0, "", "Sigma of the distance model behind the reference curve.", high=MAX_SIGMA
    )
