import pytest

from tasks.errors import ConfigError
from tasks.runs.run import without_secrets
from tasks.settings.loading import load_config
from tasks.settings.models import configured_models

INPUTS = '[inputs]\nprices = ["prices/*.csv"]\npositions = "positions.csv"\n'


def loaded(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "tailrun.toml"
    path.write_text(INPUTS + text, encoding=encoding)
    return load_config(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_the_inputs_are_required_and_paths_are_relative_to_the_file(tmp_path, encoding):
    config = loaded(tmp_path, "", encoding)
    assert (config.risk.model, config.risk.window, config.regimes) == ("evt_rob", 1000, ("basel2",))
    assert config.output_folder == tmp_path / "output"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[risk]\nwindwo = 5", "unknown key 'windwo'. Did you mean 'window'?"),
        ("[risk]\nconfidence = [99]", "write 0.99"),
        ("[risk]\nconfidence = [0.01]", "write 0.99"),
        ("[risk]\nrefit = 'sometimes'", "risk.refit"),
        ("[risk]\nmodel = 'evt_robust'", "Did you mean 'evt_rob'?"),
        ("[risk]\nmodel = 'hs'\nconfidence = [0.9999]", "model 'hs'"),
        ("[models.official]\nbase = 'hs'", "reserved"),
        ("[models.mine]\nbase = 'hs'\ncolour = 3", "colour"),
        ("[models.mix]\nbase = 'blend'\nmembers = ['mix']", "its own members"),
        ("[backtest]\nbases = ['reported']", "backtest.bases"),
        ("[intervals]\nmethod = 'guess'", "guess"),
        ("[quality.severity]\nspikes = 'info'", "Did you mean 'spike'?"),
        ("[capital]\nbase_multiplier = 2", "capital.base_multiplier"),
        ("[schedule]\ntimezone = 'Mars/Olympus'", "unknown time zone"),
        ("[risk\n", "line 4"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(ConfigError) as raised:
        configured_models(loaded(tmp_path, text))
    assert message in str(raised.value)


def test_the_figures_that_a_regime_needs_are_always_computed(tmp_path):
    config = loaded(tmp_path, "[risk]\nconfidence = [0.95]\nhorizons = [5]\n[capital]\nregimes = ['frtb']")
    assert (config.confidences, config.horizons) == ((0.95, 0.975, 0.99), (1, 5, 10))


def test_alert_urls_appear_nowhere(tmp_path):
    config = loaded(tmp_path, "[alerts]\nurls = ['json://user:hunter2@127.0.0.1']")
    assert "hunter2" not in f"{config!r} {without_secrets(config)}"
    with pytest.raises(ConfigError) as raised:
        loaded(tmp_path, "[alerts]\nurls = [{url = 'json://user:hunter2@127.0.0.1'}]")
    assert "hunter2" not in str(raised.value)
