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
        output.print_json({"findings": [asdict(finding) for finding in findings]})
        return
    rows = []
    for finding in findings:
        if finding.present:
            rows.append((finding.name, "present", finding.needed_for, ""))
        else:
            rows.append((finding.name, "MISSING", finding.needed_for, finding.remedy))
    output.print_table(("", "State", "Needed for", "To get it"), rows, left=4)
    output.say("Planning, the demo and the simulator need only the first of these.")
