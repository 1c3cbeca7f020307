"""What the pages of all studies share."""

import datetime
from collections.abc import Sequence

from marginflow.report import formats
from marginflow.report.blocks import Section
from marginflow.report.metrics import ALL
from marginflow.report.page import render_page
from marginflow.report.run import Results


def findings_of(sections: Sequence[Section]) -> list[str]:
    found = [finding for section in sections for finding in section.findings]
    return [str(finding) for finding in sorted(found, key=lambda finding: finding.rank)]


def render_study(
    results: Results, sections: Sequence[Section], kind: str, *facts: tuple[str, str]
) -> str:
    settings, variant = results.manifest["settings"], results.manifest["question"]["variant"]
    return render_page(
        settings["name"],
        sections,
        kind=kind,
        description=settings["description"],
        facts=[
            *([("Variant", variant)] if variant else []),
            *facts,
            ("Day 0", formats.day(datetime.date.fromisoformat(settings["start"]))),
            ("Business days", f"{settings['days']:,}"),
            ("Paths", f"{settings['paths']:,}"),
            ("Seed", str(settings["seed"])),
        ],
        warnings=results.manifest["warnings"],
    )


def who(party: str) -> str:
    return "all parties together" if party == ALL else party
