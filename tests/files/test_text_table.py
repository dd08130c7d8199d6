"""Tables as people save them give the right numbers, or a refusal."""

import numpy as np
import pytest

from hpaberr._inputs.unit_names import squared_temperature_in
from hpaberr._io import beam_file, text_table

WANT = [[998, 999, 1000, 1025], [0.5, 0.25, 0.125, 0.1]]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table").write_text(text, encoding)
    return text_table.read(tmp_path / "table")


@pytest.mark.parametrize(
    "text",
    [
        "998;0,5\n999;0,25\n1000;0,125\n1025;0,1",
        "998\t0.5\n999\t0.25\n1,000\t0.125\n1,025\t0.1",
        '998,0.5\n999,0.25\n"1,000",0.125\n"1,025",0.1',
        "998,0.5\n999,0.25\n1 000,0.125\n1 025,0.1",
        "143 GHz\n\n998 5D-1\n999 0.25\n\n1000 0.125\n1025 0.1\n# end",
    ],
)
def test_decimals_and_thousands(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text).columns, WANT)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("1;1,025\n2;1,020\n3;1,010", "decimals or thousands"),
        ("l,TT,EE\n2,#REF!,1\n3,1,1\n4,1,1\n5,1,1", "line 2"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, says):
    with pytest.raises(ValueError, match=says):
        read(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_micro_sign_and_a_square_keep_their_meaning(tmp_path, encoding):
    rows = "0 1\n1 0.81\n2 0.25\n3 0.04"
    for unit in ("µK²", "µK^2"):
        assert (
            squared_temperature_in(read(tmp_path, f"{unit}\n{rows}", encoding).heading[0]) == "uK"
        )
    read(tmp_path, f"l B²\n{rows}", encoding)
    beam = beam_file.read(tmp_path / "table", field=None, gigahertz=None, scalars=1, force=False)[0]
    np.testing.assert_allclose(beam[0], [1, 0.9, 0.5, 0.2])
