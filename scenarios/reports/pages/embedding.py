"""What a page carries inside it: pictures and scripts."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from importlib import resources
from typing import TYPE_CHECKING, Any, NamedTuple

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Picture(NamedTuple):
    title: str
    address: str
    is_small: bool = False


def picture(draw: Callable[[Any], Axes], source: object, caption: str = "") -> Picture:
    """An SVG whose text the browser sets, so that ids in any script show.

    A figure for a paper has no title of its own, and gets `caption`.
    """
    from matplotlib import pyplot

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


def own_scripts(*names: str) -> list[Markup]:
    """Files of `scripts/`."""
    folder = resources.files("scenarios.reports.pages") / "scripts"
    return [Markup((folder / f"{name}.js").read_text("utf-8")) for name in names]


def bokeh_scripts() -> list[Markup]:
    """BokehJS and its plotting API, as the installed package ships them."""
    from bokeh.util.paths import static_path

    files = (static_path() / "js" / f"{name}.min.js" for name in ("bokeh", "bokeh-api"))
    return [Markup(file.read_text("utf-8")) for file in files]
