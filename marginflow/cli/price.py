"""The commands that price agreements and choose collateral."""

import marginflow
from marginflow.cli import options
from marginflow.cli.simulate import announce


def xva(
    scenario: options.ScenarioPath,
    out: options.Out,
    paths: options.Paths = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compute each agreement's exposure profile and value adjustments."""
    settings = options.settings_from(assignments)
    announce(
        marginflow.xva(
            scenario, out, paths=paths, seed=seed, settings=settings, overwrite=overwrite
        )
    )
