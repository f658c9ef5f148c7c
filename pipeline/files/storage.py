"""A small file of named values, in any of the forms that OpenCV's users save: JSON, YAML, XML or NumPy's .npz."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from pipeline.errors import InputError
from pipeline.files.text import read_json, read_text

MAX_CHARACTERS = 5_000_000
MAX_ARRAY_BYTES = 1_000_000
"""A larger array in an .npz is no part of a camera, and is passed over."""
MAX_YAML_ALIASES = 20


def is_binary(path: Path) -> bool:
    return path.suffix.lower() in (".npz", ".npy", ".pkl", ".pickle", ".p", ".mat")


def read_storage(path: Path) -> Any:
    """Numbers may come as text, and matrices as OpenCV's `rows`, `cols` and `data`."""
    if is_binary(path):
        return _read_npz(path)
    if path.suffix.lower() == ".json":
        return read_json(path)
    text = read_text(path, MAX_CHARACTERS)
    start = text.lstrip()[:1]
    try:
        if start == "<":
            return _from_xml(ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text)))
        if start in "{[/" and path.suffix.lower() not in (".yml", ".yaml"):
            return read_json(path)
        return _from_yaml(text, path)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML ({error}); mend it") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply; check that it is the right file") from None


def _from_xml(element: ElementTree.Element) -> Any:
    if not len(element):
        return (element.text or "").strip().strip('"') or None
    if all(child.tag == "_" for child in element):
        return [_from_xml(child) for child in element]
    return {child.tag: _from_xml(child) for child in element}


def _from_yaml(text: str, path: Path) -> Any:
    import yaml

    if len(re.findall(r"[\s\[,:]\*\w", re.sub("#.*", "", text))) > MAX_YAML_ALIASES:
        raise InputError(f"{path} has over {MAX_YAML_ALIASES} aliases; write its values out")
    if "!!python/object" in text:
        raise InputError(f"{path} holds Python objects; save each array with .tolist()")
    try:
        # OpenCV's first line is no valid YAML. The base loader passes over its tags, and builds no objects.
        return yaml.load(re.sub(r"(?m)^%YAML.*", "", text), yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{path}{line}: not valid YAML ({getattr(error, 'problem', 'bad characters')}); mend it"
        ) from None


def _read_npz(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            small = [entry for entry in archive.infolist() if entry.file_size <= MAX_ARRAY_BYTES]
            return {
                entry.filename.removesuffix(".npy"): np.lib.format.read_array(archive.open(entry)).tolist()
                for entry in small
            }
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, MemoryError, RuntimeError):
        raise InputError(
            f"{path} is no .npz of plain arrays; save it with numpy.savez(path, K=K, dist=dist, rvec=rvec, tvec=tvec)"
        ) from None
