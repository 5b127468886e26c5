import os
import subprocess
import sys

import pytest

SAYING = """
from pipeline.execution.driver.progress import Display
with Display(1) as display:
    display.once("Waiting for workers.")
print("went on")
"""


@pytest.mark.slow
def test_a_log_whose_reader_has_gone_does_not_end_the_sweep():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as log:
        done = subprocess.run([sys.executable, "-c", SAYING], stdout=subprocess.PIPE, stderr=log, timeout=240)
    assert done.stdout == b"went on\n"
