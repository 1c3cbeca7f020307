"""A random run that waits part-way while a file `gate` exists, so that a test can break it off."""

import os
import time
from pathlib import Path

import marginflow
from tests.stories import DAYS, random_network, scenario

PATHS = 12


def inputs():
    network = random_network(0, days=8)
    swap = {"type": "swap", "notional": 1e8, "start": DAYS[0], "maturity": "2034-01-09"}
    network["trades"] += [
        swap | {"trade": n, "agreement": n, "side": "pay", "rate": 0.03} for n in ("N01", "N02")
    ]
    settings = {
        "market": {"rates": {"USD": {"mean_reversion": 0.03, "volatility": 0.01}}},
        "credit": {"universe": 10, "stress": {"down": 20}},
        "paths": PATHS,
    }
    return scenario(**network, settings=settings)


def run(folder, **options):
    folder = Path(folder)

    class Held(marginflow.Agent):
        def open_day(self):
            while (folder / "gate").exists() and kept(folder / "out"):
                (folder / f"held-{os.getpid()}").touch()
                time.sleep(0.05)
            super().open_day()

    return marginflow.run(inputs(), folder / "out", agents={"P0": Held}, progress=True, **options)


def kept(out):
    return sorted(out.glob("unfinished-paths/*/*.zip"))


def files_in(folder, pattern="*"):
    files = (file for file in folder.rglob(pattern) if file.is_file())
    return {file.relative_to(folder): file.read_bytes() for file in files}
