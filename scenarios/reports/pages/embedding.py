"""What a page carries inside it: pictures, data and scripts."""

import base64
import gzip
import io
import json
import warnings
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any, NamedTuple

import attrs
import cramjam
from markupsafe import Markup
from matplotlib import pyplot
from matplotlib.axes import Axes


class Picture(NamedTuple):
    title: str
    address: str
    is_small: bool = False


def picture(draw: Callable[[Any], Axes], source: object, caption: str = "") -> Picture:
    """An SVG whose text the browser sets, so that ids in any script show.

    A figure for a paper has no title of its own, and gets `caption`.
    """
    buffer = io.BytesIO()
    with (
        pyplot.rc_context({"svg.fonttype": "none", "svg.hashsalt": "coflowlab"}),
        pyplot.ioff(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        ax = draw(source)
        page: Any = ax.figure
        page.savefig(buffer, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
        pyplot.close(page)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    title = caption or ax.get_title("left").replace(r"\$", "$")
    return Picture(title, f"data:image/svg+xml;base64,{encoded}", is_small=bool(caption))


@attrs.frozen
class OnDemand:
    """Rows of which a browser parses only those that it shows, with `rowOnDemand`."""

    rows: Sequence[Any]


def packed(data: dict[str, Any]) -> str:
    """Lines of JSON, gzipped, in base 64. No id in it can end the element that holds it.

    The first line is the data, and each further one a row of an `OnDemand` in it.
    """
    lines = [""]

    def set_aside(table: OnDemand) -> dict[str, int]:
        first = len(lines)
        lines.extend(map(encode, table.rows))
        return {"firstLine": first, "lines": len(table.rows)}

    encode = json.JSONEncoder(
        separators=(",", ":"), allow_nan=False, check_circular=False, default=set_aside
    ).encode
    lines[0] = encode(data)
    text = "\n".join([*lines, ""])
    # This packs nearly as well as Python's gzip does at level 6, in half the time.
    return base64.b64encode(cramjam.gzip.compress(text.encode(), level=3)).decode()


def unpacked(page: str) -> dict[str, Any]:
    """The data that a page carries, with a list for each `OnDemand`."""
    text = page.split('<script id="data" type="text/plain">')[1].split("<")[0]
    lines = gzip.decompress(base64.b64decode(text)).splitlines()

    def restored(found: dict[str, Any]) -> Any:
        if (first := found.get("firstLine")) is None:
            return found
        return list(map(json.loads, lines[first : first + found["lines"]]))

    return json.loads(lines[0], object_hook=restored)


def own_scripts(*names: str) -> list[Markup]:
    """Files of `scripts/`."""
    folder = resources.files("scenarios.reports.pages") / "scripts"
    return [Markup((folder / f"{name}.js").read_text("utf-8")) for name in names]


def bokeh_scripts() -> list[Markup]:
    """BokehJS and its plotting API, as the installed package ships them."""
    from bokeh.util.paths import static_path

    files = (static_path() / "js" / f"{name}.min.js" for name in ("bokeh", "bokeh-api"))
    return [Markup(file.read_text("utf-8")) for file in files]
