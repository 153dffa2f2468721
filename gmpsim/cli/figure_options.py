"""The flags of `gmpsim plot` that say how a figure looks. Each mirrors a key of `plot:`."""

import re
from typing import Any

import click

from gmpsim.errors import quoted


def _pairs(context: Any, parameter: Any, given: tuple[str, ...]) -> dict[str, str]:
    """The first ": " ends the name, which may itself hold "=". Without one, the last "=" does."""
    pairs = {}
    for text in given:
        match = re.fullmatch(r"(?s)([^$]+?):(?: +|$)(.*)", text)
        if not (match := match or re.fullmatch(r"(?s)([^$]*[^$ ])=(?! )(.*)", text)):
            raise click.BadParameter(f'{quoted(text)} is not "{parameter.metavar[1:-1]}"')
        pairs[match[1].strip()] = match[2]
    return pairs


def _references(context: Any, parameter: Any, given: tuple[str, ...]) -> list[Any]:
    if not any(text.startswith("{") for text in given):
        return list(given)
    from gmpsim.scenario.yaml_tree import TreeError, read_tree

    try:
        return [read_tree(text)[0] if text.startswith("{") else text for text in given]
    except TreeError as error:
        raise click.BadParameter(str(error)) from None


_OPTIONS = (
    click.option(
        "--label",
        "labels",
        metavar="'NAME: TEXT'",
        multiple=True,
        callback=_pairs,
        help="Text for a name in the legend, as in 'tx=2: $N_t = 2$'. Repeatable.",
    ),
    click.option(
        "--order",
        metavar="NAME",
        multiple=True,
        help="Put this name first in the legend. Repeatable.",
    ),
    click.option(
        "--colour",
        "--color",
        "colours",
        metavar="'NAME: COLOUR'",
        multiple=True,
        callback=_pairs,
        help="A line's colour, as in 'ep: #0072B2' or ep=red. Repeatable.",
    ),
    click.option(
        "--legend",
        metavar="PLACE",
        help="A corner, as in lower-left; or below, right or none.  [default: auto]",
    ),
    click.option(
        "--xlim", metavar="LOW:HIGH", help="The x axis' limits, as in 0:12. Either may be auto."
    ),
    click.option(
        "--ylim", metavar="LOW:HIGH", help="The y axis' limits, as in 1e-6:1. Either may be auto."
    ),
    click.option("--xlabel", help="The label of the x axis."),
    click.option("--ylabel", help="The label of the y axis."),
    click.option(
        "--size",
        metavar="SIZE",
        help="For print, with 8 pt text: column (3.5 in), page (7.16 in), 8.8cm or 3.5x2.5in.",
    ),
    click.option(
        "--reference",
        "references",
        metavar="FILE.csv",
        multiple=True,
        callback=_references,
        help="Add this file's points. To choose columns: '{path: FILE.csv, x: SNR, y: EP}'. "
        "Repeatable.",
    ),
    click.option(
        "--ber", metavar="BER", help="For required: the target.  [default: that of find, or 1e-4]"
    ),
    click.option(
        "--against", metavar="KEY", help="For required: the swept key.  [default: the first]"
    ),
    click.option("--plain", is_flag=True, help="Ignore the scenario's `plot:` section."),
)


def figure_options(command: Any) -> Any:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
