"""The built package works outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

from tests.support import ROOT


def test_a_wheel_made_from_the_sdist_runs_the_demo(tmp_path):
    def run(*command, **options):
        subprocess.run([sys.executable, *command], check=True, **options)

    run("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)  # an sdist, then its wheel
    installed, work = tmp_path / "installed", tmp_path / "my studies"
    (wheel,) = tmp_path.glob("*.whl")
    run(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-compile",
        "--no-index",
        "--target",
        installed,
        wheel,
    )
    assert (installed / "dbt" / "adapters" / "pednav.py").exists()
    work.mkdir()

    # Numba takes these only for the very same source, and compiles whatever is missing.
    for compiled in (ROOT / "pednav_db").rglob("*.nb[ic]"):
        (target := installed / compiled.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copyfile(compiled, target)

    # The dependencies come from this environment, behind the installed package.
    paths = os.pathsep.join([str(installed), sysconfig.get_path("purelib")])
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": paths}}
    run(
        "-c",
        f"import pednav_db._util.resources as r; assert r.SQL.is_relative_to({str(installed)!r})",
        **options,
    )
    run(installed / "bin" / "pednav", "demo", "--draws", "50", "--sigma", "0.4", **options)
    assert "synthetic" in (work / "pednav-demo" / "index.html").read_text().lower()
