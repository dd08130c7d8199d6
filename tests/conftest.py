import os
from pathlib import Path

import hypothesis
import matplotlib
import pytest

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def wmap():
    """The WMAP 7-year W band files of healpy's tests (NASA / WMAP Science Team)."""
    folder = os.environ.get("HPABERR_TEST_DATA")
    if not folder:
        pytest.skip("set HPABERR_TEST_DATA to the folder of the WMAP files")
    files = sorted(Path(folder).resolve().glob("wmap*.fits"))
    (mask,) = (file for file in files if "analysis_mask" in file.name)
    (masked,) = (file for file in files if "masked" in file.name)
    (whole,) = set(files) - {mask, masked}
    return {"map": whole, "masked": masked, "mask": mask}
