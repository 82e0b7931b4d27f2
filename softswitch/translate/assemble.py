"""Joins the parts in the order of v1model, as `simple_switch` runs them."""

import json

from softswitch.errors import UnsupportedError
from softswitch.tables import TableSpec
from softswitch.translate.actions import DROP_PORT
from softswitch.translate.calculations import calculate
from softswitch.translate.controls import ControlWriter
from softswitch.translate.expressions import Expressions
from softswitch.translate.fields import Layout, Value, constant
from softswitch.translate.parser import ParserWriter
from softswitch.translate.writer import Json, Writer

_UNSUPPORTED_SECTIONS = {
    "header_stacks": "header stacks",
    "header_unions": "header unions",
    "parse_vsets": "parser value sets",
    "learn_lists": "digests",
    "extern_instances": "custom externs",
}


def translate(document: Json) -> tuple[str, list[TableSpec]]:
    """Return the source of `bind`, which makes a `process` function, and the tables it expects."""
    for section, feature in _UNSUPPORTED_SECTIONS.items():
        if found := document.get(section):
            raise UnsupportedError(f"{feature}, such as {found[0]['name']}")
    for meter in document["meter_arrays"]:
        if meter["is_direct"]:
            raise UnsupportedError(f"direct meters, such as {meter['name']}")
    assembler = _Assembler(document)
    return assembler.source(), assembler.controls.specs


class _Assembler:
    def __init__(self, document: Json) -> None:
        self._document = document
        self._layout = Layout(document)
        self._body = Writer(depth=2)
        self._logic = json.dumps([document[part] for part in ("actions", "pipelines", "parsers")])
        self.controls = ControlWriter(document, self._layout, self._body)

    def source(self) -> str:
        # The body comes first, because it decides which variables need clearing.
        self._write_body()
        out = Writer()
        with out.block("def bind(tables, counters, meters, registers, queue_depth, randint)"):
            self._write_bindings(out)
            with out.block("def process(port, frame, now)"):
                for statement in self._layout.initialisation():
                    out.line(statement)
                out.lines += self._body.lines
            out.line("return process")
        return "\n".join(out.lines) + "\n"

    def _write_bindings(self, out: Writer) -> None:
        out.line("from_bytes = int.from_bytes")
        for number in range(len(self.controls.specs)):
            out.line(f"table{number} = tables[{number}]")
            out.line(f"lookup{number} = table{number}.lookup")
        indirect = [each for each in self._document["counter_arrays"] if not each["is_direct"]]
        for number in range(len(indirect)):
            out.line(f"packets{number} = counters[{number}].packets")
            out.line(f"octets{number} = counters[{number}].octets")
        for number in range(len(self._document["register_arrays"])):
            out.line(f"register{number} = registers[{number}]")

    def _write_body(self) -> None:
        out, egress_spec = self._body, self._layout.standard("egress_spec")
        out.line("length = len(frame)")
        out.line("offset = growth = 0")
        self._provide(
            ingress_port=Value("port"),
            packet_length=Value("length", 32),
            ingress_global_timestamp=Value("now"),
        )
        ParserWriter(self._document, self._layout, out).write()
        self._write_checksums("verify")
        self.controls.write("ingress")
        out.line(f"port = {egress_spec.variable}")
        with out.block(f"if port == {DROP_PORT}"):
            out.line("return None")

        out.line(egress_spec.assign(constant(0)))
        self._provide(
            egress_port=Value("port", 9),
            packet_length=Value("(length + growth)", 32),
            enq_timestamp=Value("now"),
            egress_global_timestamp=Value("now"),
        )
        for name in ("enq_qdepth", "deq_qdepth"):
            self._layout.compute_when_read(name, "queue_depth(port)")
        self.controls.write("egress")
        with out.block(f"if {egress_spec.variable} == {DROP_PORT}"):
            out.line("return None")
        self._write_checksums("update")
        self._write_deparser()

    def _provide(self, **values: Value) -> None:
        """Set those fields of the standard metadata that the program mentions."""
        for name, value in values.items():
            if json.dumps(["standard_metadata", name]) in self._logic:
                self._body.line(self._layout.standard(name).assign(value))

    def _write_checksums(self, purpose: str) -> None:
        calculations = {each["name"]: each for each in self._document["calculations"]}
        for checksum in self._document["checksums"]:
            if not checksum[purpose]:
                continue
            field = self._layout.field(checksum["target"])
            result = calculate(self._layout, calculations[checksum["calculation"]])
            condition = Expressions(self._layout)(checksum["if_cond"]).code
            if purpose == "update":
                statement = field.assign(result)
            else:
                present = field.header.valid if field.header else "True"
                condition += f" and {present} and {field.raw.code} != {result.code}"
                statement = self._layout.standard("checksum_error").assign(constant(1))
            with self._body.block(f"if {condition}"):
                self._body.line(statement)

    def _write_deparser(self) -> None:
        deparser = self._document["deparsers"][0]
        if deparser.get("primitives"):
            raise UnsupportedError("statements other than emit in the deparser")
        self._body.line("head = b''")
        for header in (self._layout.headers[name] for name in deparser["order"]):
            with self._body.block(f"if {header.valid}"):
                tail = f" + {header.tail}" if header.tail else ""
                self._body.line(f"head += {header.variable}.to_bytes({header.bits // 8}){tail}")
        self._body.line("return port, head + frame[offset:]")
