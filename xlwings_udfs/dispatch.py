"""Answering the add-in's requests. No exception leaves here, since xlwings would put its traceback in the cell."""

from collections.abc import Sequence
from typing import Any

from tailvar_core.errors import explain
from tailvar_core.language import use_language
from xlwings_udfs.functions.registry import WORKSHEET_FUNCTIONS
from xlwings_udfs.transport import Reply, for_cells, reply, unpack


def dispatch(request: Sequence[Any]) -> Reply:
    kind, language, name, arguments = request
    with use_language(language):
        try:
            if kind == "formula":
                value, notes = WORKSHEET_FUNCTIONS[name](*map(unpack, arguments))
                return reply("ok", " ".join(notes), for_cells(value))
            from xlwings_udfs.ribbon.jobs import handle

            return handle(kind, name, arguments)
        except Exception as error:
            return reply("error", explain(error))
