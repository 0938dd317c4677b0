"""Quick training for the tests of CTC heads."""

from contextlib import contextmanager

import pytest

from asrport.ctc import training


@pytest.fixture(scope="session")
def epochs():
    """A context in which heads train for so many epochs, at a rate that suits the toy language."""

    @contextmanager
    def trained_for(count):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(training, "planned_epochs", lambda minutes: count)
            patch.setattr(training, "_WARM_UP_STEPS", 3)
            patch.setattr(training, "_RATE", 6e-3)
            yield

    return trained_for
