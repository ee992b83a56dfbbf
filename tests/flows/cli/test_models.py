import riskmodels
from flows.cli.commands.models import models


def test_every_model_is_listed_whole_with_its_scaling(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    models()
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line[:1].isalpha()}
    assert set(riskmodels.model_names()) <= set(lines)
    assert "paths" in lines["evt_rob"]
    assert "sqrt_time" in lines["hs"]
