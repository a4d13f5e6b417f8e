import pytest
from celery import current_app

from lims.pipelines import chains
from lims.pipelines.models import Pipeline
from lims.pipelines.steps import define_steps
from lims.surveys.models import Cruise
from tests.pipelines.examples import STEPS


@pytest.fixture
def pipeline(survey, no_figures):
    pipeline = Pipeline.objects.create(name="yield", title="Yield <b>study</b>")
    define_steps(pipeline, STEPS)
    return pipeline


@pytest.fixture
def spring(survey):
    return Cruise.objects.get(code="SPRING")


class Broker:
    """Holds the chains that are sent, each as its list of messages, for the test to deliver, repeat or lose."""

    def __init__(self):
        self.chains, self.down = [], False

    def send(self, group):
        if self.down:
            raise ConnectionRefusedError
        self.chains += [list(chain.tasks) for chain in group.tasks]

    def deliver(self, message):
        current_app.tasks[message.task](*message.args)

    def drain(self):
        while self.chains:
            for message in self.chains.pop(0):
                self.deliver(message)


@pytest.fixture
def broker(db, instant_worker, monkeypatch):
    held = Broker()
    monkeypatch.setattr(chains.group, "apply_async", lambda group: held.send(group))
    return held
