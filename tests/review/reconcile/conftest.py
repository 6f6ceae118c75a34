import pytest


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes most of the command's time."""
    monkeypatch.setattr("dasec_pipeline.cli.reconcile.plot_errors", lambda *_: None)
