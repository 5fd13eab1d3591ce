"""An area's report: one page with no script and no link, which prints well and opens offline."""

import base64
import hashlib

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from censal_service.files.area_report import drawings, sections
from censal_service.files.area_report.material import Material
from censal_service.languages import language_of

_templates = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_STYLE = _templates.get_template("report.css").render()
# What a Content-Security-Policy must allow.
STYLE_SOURCE = f"'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'"


def write_report(material: Material, language: str) -> str:
    say = language_of(language)
    name = material.name or material.code or say.t("The whole territory")
    return _templates.get_template("report.html").render(
        material=material,
        say=say,
        t=say.t,
        name=name,
        style=Markup(_STYLE),
        view_box=f"0 0 {drawings.WIDTH} {drawings.HEIGHT}",
        size=sections.size(material, name, say),
        ages=sections.ages(material, say),
        flows=sections.flows(material, say),
        needs=sections.needs(material, say),
        peers=sections.peers(material, name, say),
        evidence=sections.evidence(material, say),
        assumptions=sections.assumptions(material, say),
    )
