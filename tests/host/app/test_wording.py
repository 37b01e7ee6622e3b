import re

from limbnet.app import _sensors
from limbnet.app._results import EXPORTS
from limbnet.app._words import ASSETS, wording


def entries(language):
    return {f"{table}.{key}": text for table, each in wording(language).items() for key, text in each.items()}


def test_both_languages_have_the_same_entries_and_fields():
    english, spanish = (
        {key: (type(text), set(re.findall(r"{\w+}", str(text)))) for key, text in entries(language).items()}
        for language in ("en", "es")
    )
    assert english == spanish


def test_every_entry_that_the_code_names_exists():
    scripts = "".join(path.read_text(encoding="utf-8") for path in ASSETS.glob("js/*.js"))
    sources = "".join(path.read_text(encoding="utf-8") for path in ASSETS.parent.glob("*.py"))
    named = {key for key in re.findall(r'"([a-z_]+\.[a-z_]+)"', scripts) if key.partition(".")[0] in wording("en")}
    named |= {f"refused.{key}" for key in re.findall(r'Refused\("(\w+)"', sources)}
    named |= {f"trouble.{name}" for name in _sensors.TROUBLES} | {f"export.{kind}_hint" for kind in EXPORTS}
    assert len(named) > 100
    assert named - set(entries("en")) == set()


def test_the_page_never_makes_markup_of_a_string():
    for path in ASSETS.glob("js/*.js"):
        assert not re.search(
            r"innerHTML|outerHTML|insertAdjacentHTML|document\.write", path.read_text(encoding="utf-8")
        )
