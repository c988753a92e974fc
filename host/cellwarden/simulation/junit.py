"""Outcomes as JUnit XML, which CI services read."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from cellwarden_hil.scenarios import Outcome

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(outcomes: Sequence[Outcome], target: str, path: Path) -> None:
    results = [outcome.result for outcome in outcomes]
    totals = {
        "tests": str(len(results)),
        "failures": str(results.count("failed")),
        "errors": "0",
        "skipped": str(results.count("skipped")),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", {"name": f"cellwarden on {target}"} | totals)
    for outcome in outcomes:
        case = ElementTree.SubElement(suite, "testcase", classname="scenarios", name=outcome.scenario.name)
        if outcome.skipped:
            ElementTree.SubElement(case, "skipped", message=outcome.skipped)
            continue
        if failures := outcome.failures:
            failure = ElementTree.SubElement(case, "failure", message=str(failures[0]))
            failure.text = "\n".join(map(str, failures))
        lines = (f"{'pass' if check.passed else 'FAIL'}  {check}" for check in outcome.checks)
        ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    path.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', encoding="utf-8", newline="\n")
