"""An instance as a folder of tables."""

import os
from fractions import Fraction
from functools import partial
from pathlib import Path

from homnc_core.data import InstanceData
from homnc_core.errors import InputError, nearest
from homnc_core.formats import json_file, limits
from homnc_core.formats.disk import compression
from homnc_core.formats.disk.decoding import Decoder
from homnc_core.formats.disk.files import ending, visible
from homnc_core.formats.instances.from_tables import TABLES, assemble
from homnc_core.formats.messages import warn
from homnc_core.formats.options import Options
from homnc_core.formats.tables.reading import ENDINGS, parts, read_table

_LIKENESS = 0.8


def read_folder(folder: Path, options: Options) -> InstanceData:
    paths = _entries(folder)
    meta = paths.pop("meta", None)
    target, extended = (None, False) if meta is None else _meta(meta, options)
    decoder = Decoder(options.encoding, [file for path in paths.values() for file in parts(path)])
    sources = {name: str(path) for name, path in paths.items()}
    load = partial(read_table, options=options, decoder=decoder)
    return assemble(str(folder), sources, load, target, options, extended)


def is_part_of(file: Path, instance: Path) -> bool:
    """Whether writing this file would change the instance."""
    file, instance = Path(os.path.realpath(file)), Path(os.path.realpath(instance))
    if not file.is_relative_to(instance):
        return False
    return file == instance or _stem(Path(file.relative_to(instance).parts[0])) in (*TABLES, "meta")


def _stem(entry: Path) -> str:
    return compression.plain_name(entry).removesuffix(ending(entry)).strip()


def _entries(folder: Path) -> dict[str, Path]:
    """Return the path of each table and of `meta`. A near miss of a name is not passed over in silence."""
    paths, unknown = dict[str, Path](), []
    for entry in visible(folder):
        name = _stem(entry)
        is_table = ending(entry) in ENDINGS or (not ending(entry) and os.path.isdir(entry))
        if not ((name in TABLES and is_table) or (name == "meta" and ending(entry) == ".json")):
            unknown.append((name, entry, is_table))
        elif paths.setdefault(name, entry) != entry:
            raise InputError(
                f"{folder} holds both {paths[name].name} and {entry.name}. Move one of them away."
            )
    absent = [name for name in (*TABLES, "meta") if name not in paths]
    for name, entry, is_table in unknown:
        near = nearest(name.partition(".")[0], absent, _LIKENESS)
        if near and (is_table or ending(entry) in (".json", ".txt", ".xlsx", ".xls", ".pq", "")):
            proper = "meta.json" if near == "meta" else f"{near}.csv, .tsv or .parquet"
            advice = "Save the sheet as CSV" if ending(entry) in (".xlsx", ".xls") else "Rename it"
            raise InputError(
                f"{entry} is not a name that is read. Did you mean {proper}? {advice}, or move it away."
            )
        if is_table and (name == "weights" or name.startswith(tuple(TABLES))):
            warn(
                f"{entry} is not read. The tables are {', '.join(TABLES)}; parts go in a folder of that name."
            )
    return paths


def _meta(path: Path, options: Options) -> tuple[Fraction | None, bool]:
    """Return the target, and whether the tables may have gains and sizes."""
    meta = json_file.load(path, options.encoding, limits.EXTENDED_VERSION)
    json_file.refuse_unknown(meta, ("format_version", "target"), str(path))
    version = json_file.amount(meta, "format_version", str(path))
    return json_file.amount(meta, "target", str(path), options.decimal), version == limits.EXTENDED_VERSION
