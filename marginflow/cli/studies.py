"""The commands that run a scenario many times over."""

import marginflow
from marginflow.cli import options
from marginflow.cli.simulate import announce


def compare(
    scenario: options.ScenarioPath,
    out: options.Out,
    paths: options.Paths = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a scenario and its variants on the same random draws."""
    results = marginflow.compare(
        scenario,
        out,
        paths=paths,
        seed=seed,
        settings=options.settings_from(assignments),
        workers=workers,
        overwrite=overwrite,
        progress=True,
    )
    announce(results)
