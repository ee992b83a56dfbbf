"""The page on the types of instrument and their terms."""

from docs.pages.markdown import page, table
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES, LISTED_TYPES


def instruments_page():
    types = [(f"`{name}`", each.meaning, each.quantity) for name, each in LISTED_TYPES.items()]
    contracts = [_about_contract(each) for each in CONTRACT_TYPES.values() if each.can_be_listed]
    terms = [(f"`{name}`", _form_of_term(term), term.meaning) for name, term in CONTRACT_TERMS.items()]
    lines = [
        *("", "## Types", *table(("`type`", "is", "`quantity` is"), types)),
        *("", "## Contracts", "", "These are [priced here](../pricing.md). A default stands in brackets."),
        *table(("`type`", "terms", "optional terms", "own prices", "ten days"), contracts),
        *("", "## Terms", *table(("column", "holds", "meaning"), terms)),
    ]
    introduction = (
        "The types that [the instruments file](../inputs.md#instruments) may name, and their terms."
    )
    return page("Instruments", introduction, "tasks/portfolio/instrument_types", lines)


def _about_contract(declared):
    optional = [
        f"`{name}`" if default is None else f"`{name}` (`{default}`)"
        for name, default in declared.optional_terms.items()
    ]
    return (
        f"`{declared.name}`",
        ", ".join(f"`{name}`" for name in declared.required_terms),
        ", ".join(optional),
        declared.quoting.meaning if declared.quoting else "Ignored",
        "Compounded" if declared.days_compound else "Not compounded",
    )


def _form_of_term(term):
    if not term.choices:
        forms = {"percent": "a number in percent", "series": "a series among the prices", "text": "a name"}
        return forms.get(term.form, f"a {term.form}")
    choices = ", ".join(f"`{choice}`" for choice in term.choices)
    others = ", ".join(f"`{other}` for `{usual}`" for other, usual in term.spellings.items())
    return f"{choices}; also {others}" if others else choices
