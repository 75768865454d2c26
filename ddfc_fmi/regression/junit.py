"""JUnit XML: a suite for each scenario, and a case for each controller."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ddfc_fmi.files import write_text
from ddfc_fmi.regression.check_result import Check, ScenarioCheck

# An FMU's log can hold characters that XML cannot.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_junit(check: Check, path: Path) -> None:
    """Write the outcome in the form that CI servers read."""
    root = Element("testsuites", name="ddfc check")
    root.extend([_suite(scenario) for scenario in check.scenarios])
    _count(root, sum(scenario.duration_s for scenario in check.scenarios))
    indent(root)
    text = _NOT_XML.sub("?", tostring(root, encoding="unicode"))
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')


def _suite(scenario: ScenarioCheck) -> Element:
    suite = Element("testsuite", name=scenario.name)
    share_s = f"{scenario.duration_s / max(len(scenario.comparisons), 1):.3f}"

    def case(name: str) -> Element:
        return SubElement(suite, "testcase", classname=scenario.name, name=name, time=share_s)

    if scenario.error:
        text = str(scenario.error)
        SubElement(case("reference"), "failure", message=text.splitlines()[0]).text = text
    elif scenario.updated:
        SubElement(case("reference"), "skipped", message="the reference was updated")
    for controller, comparison in scenario.comparisons.items():
        element = case(controller)
        if failures := comparison.failures:
            text = "\n".join([*failures, scenario.explanation])
            SubElement(element, "failure", message=failures[0]).text = text
    _count(suite, scenario.duration_s)
    return suite


def _count(element: Element, duration_s: float) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for key, tag in tags.items():
        element.set(key, str(len(element.findall(f".//{tag}"))))
    element.set("time", f"{duration_s:.3f}")
