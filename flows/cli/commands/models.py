"""`tailrun models`: the catalogue."""


def models() -> None:
    """List the models, and what each can give."""
    from rich import box
    from rich.table import Table

    from flows.cli.terminal import console, say
    from riskmodels.catalogue import CATALOGUE, model
    from riskmodels.models.by_factor import ByFactor

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("model", no_wrap=True, min_width=max(map(len, CATALOGUE)))
    for header in ("method", "10 days", "gives"):
        table.add_column(header, no_wrap=header != "method")
    for name, entry in CATALOGUE.items():
        built = model(name)
        if built.has_paths:
            scaling = "paths"
        elif isinstance(built, ByFactor):
            scaling = "scaled_moves"
        else:
            scaling = "sqrt_time"
        table.add_row(name, entry.summary, scaling, "distribution" if built.has_distribution else "VaR, ES")
    console().print(table)
    say("\nUse one as risk.model or in risk.challengers. Change its parts under [models.NAME]:")
    say('for example base = "fhs", volatility = "egarch", tail = "gpd". See docs/models.md.')
