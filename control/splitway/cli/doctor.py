"""`splitway doctor`."""

from splitway.cli.options import JsonOption


def doctor(as_json: JsonOption = False) -> None:
    """Say what this machine has, what it lacks, and how to get it.

    Example: splitway doctor
    """
    from dataclasses import asdict

    from splitway.cli import output
    from splitway.lab import prerequisites

    findings = prerequisites.examine()
    if not prerequisites.missing_for_lab():
        remedy = "use a kernel with sch_netem, or --switch embedded"
        netem = prerequisites.Finding("netem", prerequisites.has_netem(), "link delays", remedy)
        findings.append(netem)
    if as_json:
        output.print_json({"findings": [asdict(each) for each in findings]})
        return
    output.print_table(
        ("", "State", "Needed for", "To get it"),
        (
            (
                f.name,
                "present" if f.present else "MISSING",
                f.needed_for,
                f.remedy * (not f.present),
            )
            for f in findings
        ),
        left=4,
    )
    output.say("Planning, the demo and the simulator need only the first of these.")
