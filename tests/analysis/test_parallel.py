import os
import signal

import pytest

from hems.analysis.parallel import on_all_cores


def killed(progress):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_that_is_killed_is_an_error_and_no_endless_wait():
    with pytest.raises(ChildProcessError, match="lack of memory"):
        on_all_cores([killed], lambda share: None)
