"""Finds the reader for a file of demands, or for each file of a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

from splitway.errors import InputError
from splitway.inputs.demands.collector import Collector
from splitway.inputs.demands.grids import Grids
from splitway.inputs.demands.lists import is_list, read_list
from splitway.inputs.draft import Draft
from splitway.inputs.files.foreign import refuse_text
from splitway.inputs.files.sheets import Sheet
from splitway.inputs.files.text import TextFile, suffix_of, too_large
from splitway.inputs.files.trees import read_xml
from splitway.inputs.networks import repetita, sndlib
from splitway.model.matrices import DemandSeries
from splitway.model.titles import natural_order

MAX_FOLDER_BYTES = 128 * 1024 * 1024
MAX_FOLDER_FILES = 20_000

_NO_MATRIX = re.compile(r"[._].*|(?:readme|licen[cs]e|thumbs|desktop)\b.*|.*\.hosts", re.IGNORECASE)
_EXPECTED = (
    "the columns src, dst and rate; a matrix with the nodes' names along its top;"
    " or only numbers, {0} or {0} × {0} a line"
)


def replace_demands(path: Path, draft: Draft) -> None:
    """Give a network the demands of a file or a folder in place of its own."""
    draft.clear_demands()
    reader = _Reader(Collector(str(path), draft, notes := draft.demand_notes))
    series = reader.read_folder(path) if path.is_dir() else reader.read_file(path)
    draft.demands = series.mean
    if len(series) > 1:
        draft.series = series
        notes.add(f"the demands are a series of {len(series):,} matrices")


class _Reader:
    def __init__(self, collector: Collector) -> None:
        self._collector, self._grids = collector, Grids(collector)

    def read_file(self, path: Path) -> DemandSeries:
        return self._collector.series(*self._add(TextFile(path), 0))

    def read_folder(self, folder: Path) -> DemandSeries:
        """The files follow each other in the order of their names, with 2 before 10."""
        try:
            entries = sorted(folder.iterdir(), key=lambda path: natural_order(path.name))
            paths = [p for p in entries if p.is_file() and not _NO_MATRIX.fullmatch(p.name)]
            stored = sum(path.stat().st_size for path in paths)
        except OSError as error:
            raise InputError(str(folder), f"cannot be read: {error.strerror}") from None
        if len(paths) > MAX_FOLDER_FILES:
            raise InputError(str(folder), f"it has more than {MAX_FOLDER_FILES:,} files, the limit")
        note = "skipped {n} name{s} in the folder, such as a README or a hidden file"
        self._collector.notes.count(note, len(entries) - len(paths))
        count = unpacked = 0
        for path in paths:
            if max(stored, unpacked := unpacked + (file := TextFile(path)).size) > MAX_FOLDER_BYTES:
                raise too_large(str(folder), MAX_FOLDER_BYTES)
            count += self._add(file, count)[0]
        return self._collector.series(count)

    def _add(self, file: TextFile, first: int) -> tuple[int, Sequence[float] | None]:
        """Add a file's matrices, and return their number and their times."""
        collector, draft = self._collector, self._collector.draft
        if file.head.lstrip().startswith("<"):
            refuse_text(file.source, file.head)
            collector.add_named(first, sndlib.sndlib_demands(read_xml(file), draft))
        elif re.search(sndlib.NATIVE_START, file.head):
            collector.add_named(first, sndlib.sndlib_demands(sndlib.read_native(file), draft))
        elif suffix_of(file.path) == ".demands" or re.search(r"(?im)^DEMANDS +\d+$", file.head):
            collector.add_named(first, repetita.read_demands(file, draft))
        else:
            return self._add_sheet(file, first)
        return 1, None

    def _add_sheet(self, file: TextFile, first: int) -> tuple[int, Sequence[float] | None]:
        collector, grids, nodes = self._collector, self._grids, self._collector.draft.nodes
        forms = is_list, grids.is_row_of_pairs, grids.is_unnamed, grids.is_named_matrix
        sheet = Sheet(
            file,
            lambda row: any(is_form(row) for is_form in forms),
            _EXPECTED.format(len(nodes)),
            collector.notes,
            names=nodes,
        )
        if is_list(sheet.header):
            moments = read_list(sheet, collector, first)
            return len(moments), moments.times()
        collector.require_room((file.line_count - sheet.line) * (len(sheet.header) - 1))
        if grids.is_row_of_pairs(sheet.header):
            moments = grids.read_rows_of_pairs(sheet, first)
            return len(moments), moments.times()
        if grids.is_unnamed(sheet.header):
            return grids.read_unnamed(sheet, file, first), None
        grids.read_named_matrix(sheet, first)
        return 1, None
