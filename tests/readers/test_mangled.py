"""Whatever happens to a file, the answer is a result or a message."""

import gzip
import io
import random
from pathlib import Path

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim.cli.problem import read_problem
from ccde_sim.readers.links import read_links
from ccde_sim.readers.options import GridOptions
from ccde_sim.study.grid import Grid
from tests.readers.test_tables import HELD, WRAPPING, log, matrix

PIECES = [
    *(bytes([byte]) for byte in b",;\t \n\r\"'#[]{}=.-019x\x00\xff\xe9"),
    *(b"nan", b"inf", b"1e999", b"-1", b"9" * 25, b"\xef\xbb\xbf", b"true", b"[]", b"{}", b"\n\n"),
]
SCENARIO = """clients = 3
packets = 4
field = 16
[broadcast]
channel = "gilbert-elliott"
loss = [0.1, 0.2, 0.3]
[exchange]
channel = "rayleigh"
positions_m = [[0, 1], [5, 5], [9, 0]]
costs = [1, 2, 3]
[sweep.vary]
seed = { start = 1, stop = 3 }
"exchange.chunks" = [1, "minimal"]
"""


def npy():
    np.save(file := io.BytesIO(), HELD)
    return file.getvalue()


def solved(**flags):
    return lambda path: ccde.solve(read_problem(path, flags, None).source)


def mangled(data, rng):
    for _ in range(rng.randint(1, 4)):
        at, cut = rng.randrange(len(data) + 1), rng.choice([0, 0, 1, 1, 3, 12, 1000])
        data = data[:at] + rng.choice([b"", *PIECES]) + data[at + cut :]
    return data


SAMPLES = {
    "matrix": (matrix().encode(), solved()),
    "bare matrix": (b"1 0 1\n0 1 1\n1 1 0\n", solved()),
    "log": (log().encode(), solved()),
    "timed log": (WRAPPING.encode(), solved(counter="restarts")),
    "uplinks": (b'{"fCnt": 1, "rxInfo": [{"gatewayID": "a"}]}\n' * 2, solved()),
    "gzip": (gzip.compress(log().encode(), mtime=0), solved()),
    "npy": (npy(), solved()),
    "distribution": (b"a,b,probability\n0,0,0.5\n1,1,0.5\n", solved(kind="distribution")),
    "samples": (b"a,b\n0,0\n1,1\n1,0\n", solved(kind="samples")),
    "linear": (b"a,1,0\nb,0,1\nc,1,1\n", solved(kind="linear")),
    "graph": (b"a,b,0.5\nb,c,2\n", solved(kind="graph")),
    "links": (b",a,b\na,0,0.75\nb,0.5,0\n", lambda path: read_links(path, GridOptions())),
    "k7": (b"{}\nsrc,dst,pdr\nb,a,0.5\na,b,1\n", lambda path: read_links(path, GridOptions())),
    "scenario": (SCENARIO.encode(), lambda path: Grid(ccde.load_scenario(path))),
}


@pytest.mark.filterwarnings("ignore::ccde_sim.InputWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_mangled_files(here, name):
    (data, read), rng, path = SAMPLES[name], random.Random(name), Path("sample")
    messages = []
    for version in [data, *(mangled(data, rng) for _ in range(300))]:
        path.write_bytes(version)
        try:
            read(path)
        except ccde.InputError as error:
            assert version != data
            messages.append(str(error))
    assert messages
    assert [message for message in messages if not message.startswith("sample")] == []
