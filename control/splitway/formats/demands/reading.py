"""Finds the reader for a file of demands, or for each file of a folder."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.demands.collector import Collector
from splitway.formats.demands.grids import Grids
from splitway.formats.demands.lists import is_list, read_list
from splitway.formats.draft import Draft
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile, open_text, suffix_of, too_large, too_many
from splitway.formats.files.trees import read_xml
from splitway.formats.networks import repetita, sndlib
from splitway.model.matrices import DemandSeries
from splitway.notes import Notes
from splitway.units.titles import natural_order

MAX_FOLDER_BYTES = 128 * 1024 * 1024
MAX_FOLDER_FILES = 20_000

_NO_MATRIX = re.compile(r"[._].*|(?:readme|licen[cs]e|thumbs|desktop)\b.*|.*\.hosts", re.IGNORECASE)
_EXPECTED = (
    "the columns src, dst and rate; a matrix with the nodes' names along its top;"
    " or only numbers, {0} or {0} × {0} a line"
)


def replace_demands(path: Path, draft: Draft) -> None:
    """Give a network the demands of a file, a folder or a pattern in place of its own."""
    draft.clear_demands()
    notes = draft.demand_notes
    reader = _Reader(Collector(str(path), draft, notes))
    is_pattern = glob.has_magic(str(path)) and not os.path.exists(path)  # noqa: PTH110
    series = reader.read_files(path) if is_pattern or path.is_dir() else reader.read_file(path)
    set_series(series, draft)


def set_series(series: DemandSeries, draft: Draft) -> None:
    """Give a network the matrices' mean as its demands, and the series if there are several."""
    draft.demands = series.mean
    if len(series) > 1:
        draft.series = series
        draft.demand_notes.add(f"the demands are a series of {len(series):,} matrices")


def _files_in(folder: Path, notes: Notes) -> list[Path]:
    """The files that may be matrices, in the order of their names, with 2 before 10."""
    try:
        found = folder.iterdir() if folder.is_dir() else _matches(folder)
        entries = sorted(found, key=lambda path: natural_order(str(path)))
        paths = [path for path in entries if path.is_file() and not _NO_MATRIX.fullmatch(path.name)]
        stored = sum(path.stat().st_size for path in paths)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(str(folder), f"cannot be read: {cause}") from None
    if not paths:
        raise InputError(str(folder), "there is no such file of demands")
    if len(paths) > MAX_FOLDER_FILES:
        raise too_many(str(folder), MAX_FOLDER_FILES, "files")
    if stored > MAX_FOLDER_BYTES:
        raise too_large(str(folder), MAX_FOLDER_BYTES)
    note = "skipped {n} name{s} in the folder, such as a README or a hidden file"
    notes.count(note, len(entries) - len(paths))
    return paths


def _matches(pattern: Path) -> Iterator[Path]:
    """What a pattern matches. A folder that exists goes by its name, even if that has brackets."""
    folder = next(parent for parent in pattern.parents if parent.is_dir())
    return folder.glob(str(pattern.relative_to(folder)))


def _how_to_pick(paths: Sequence[Path], unreadable: Path) -> str:
    """The end of an error, for a folder that may hold other things than matrices."""
    others = [path for path in paths if path.suffix != unreadable.suffix]
    others = others or [path for path in paths if path != unreadable]
    if not others:
        return ""
    suffix, _ = Counter(path.suffix for path in others).most_common(1)[0]
    start = others[0].name[:1] if suffix == unreadable.suffix else ""
    pattern = others[0].with_name(f"{start}*{suffix}")
    return f". If this file is no matrix, pick the others with a pattern, such as '{pattern}'"


class _Reader:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._grids = Grids(collector)

    def read_file(self, path: Path) -> DemandSeries:
        with open_text(path, self._collector.notes) as file:
            return self._collector.series(*self._add(file, 0))

    def read_files(self, folder: Path) -> DemandSeries:
        """The files of a folder, or of a pattern such as `train/*.hist`, one after the other."""
        notes = self._collector.notes
        paths = _files_in(folder, notes)
        count = 0
        unpacked = 0
        for path in paths:
            try:
                with open_text(path, notes, name=folder.name) as file:
                    added, times = self._add(file, count)
            except InputError as error:
                cause = error.cause + _how_to_pick(paths, path)
                raise InputError(error.source, cause, place=error.place) from None
            if times:
                notes.add("ignored the files' times, and took their matrices as they are listed")
            count += added
            unpacked += file.size
            if unpacked > MAX_FOLDER_BYTES:
                raise too_large(str(folder), MAX_FOLDER_BYTES)
        return self._collector.series(count)

    def _add(self, file: TextFile, first: int) -> tuple[int, Sequence[float] | None]:
        """Add a file's matrices, and return their number and their times."""
        collector = self._collector
        draft = collector.draft
        if file.head.lstrip().startswith("<"):
            collector.add_named(first, sndlib.sndlib_demands(read_xml(file), draft))
        elif re.search(sndlib.NATIVE_START, file.head):
            collector.add_named(first, sndlib.sndlib_demands(sndlib.read_native(file), draft))
        elif suffix_of(file.path) == ".demands" or re.search(r"(?im)^DEMANDS +\d+$", file.head):
            collector.add_named(first, repetita.read_demands(file, draft))
        else:
            return self._add_sheet(file, first)
        return 1, None

    def _add_sheet(self, file: TextFile, first: int) -> tuple[int, Sequence[float] | None]:
        collector = self._collector
        grids = self._grids
        nodes = collector.draft.nodes
        forms = is_list, grids.is_row_of_pairs, grids.is_unnamed, grids.is_named_matrix
        sheet = Sheet(
            file,
            lambda row: any(is_form(row) for is_form in forms),
            _EXPECTED.format(len(nodes)),
            names=nodes,
        )
        if is_list(sheet.header):
            times = read_list(sheet, collector, first)
            return len(times), times.seconds()
        collector.require_room((file.line_count - sheet.line) * (len(sheet.header) - 1))
        if grids.is_row_of_pairs(sheet.header):
            times = grids.read_rows_of_pairs(sheet, first)
            return len(times), times.seconds()
        if grids.is_unnamed(sheet.header):
            return grids.read_unnamed(sheet, file, first), None
        grids.read_named_matrix(sheet, first)
        return 1, None
