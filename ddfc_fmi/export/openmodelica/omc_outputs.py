"""Listing the outputs that OpenModelica leaves out of an FMU's ModelStructure.

It omits a `discrete Real` output, such as that of a sampled block, which makes the FMU invalid.
"""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

_DESCRIPTION = "modelDescription.xml"


def list_all_outputs(fmu: Path) -> None:
    """Rewrite the FMU if its ModelStructure lacks any output."""
    with zipfile.ZipFile(fmu) as archive:
        root = ElementTree.fromstring(archive.read(_DESCRIPTION))
        if not _add_outputs(root):
            return
        members = [(member, archive.read(member)) for member in archive.infolist()]
    description = ElementTree.tostring(root, "UTF-8", xml_declaration=True)
    with zipfile.ZipFile(fmu, "w") as archive:
        for member, data in members:
            archive.writestr(member, description if member.filename == _DESCRIPTION else data)


def _add_outputs(root: ElementTree.Element) -> bool:
    structure = root.find("ModelStructure")
    if structure is None:
        return False
    listed = {unknown.get("index") for unknown in structure.iterfind("Outputs/Unknown")}
    missing = {
        index: variable
        for index, variable in enumerate(root.iterfind("ModelVariables/ScalarVariable"), 1)
        if variable.get("causality") == "output" and str(index) not in listed
    }
    for index, variable in missing.items():
        _add(structure, "Outputs", 0, index)
        if variable.get("initial") != "exact" and variable.get("variability") != "constant":
            _add(structure, "InitialUnknowns", len(structure), index)
    return bool(missing)


def _add(structure: ElementTree.Element, tag: str, position: int, index: int) -> None:
    """Keep the list in order. An entry that names no dependencies may depend on anything."""
    group = structure.find(tag)
    if group is None:
        structure.insert(position, group := ElementTree.Element(tag))
    indices = [int(unknown.attrib["index"]) for unknown in group]
    if index not in indices:
        before = sum(other < index for other in indices)
        group.insert(before, ElementTree.Element("Unknown", index=str(index)))
