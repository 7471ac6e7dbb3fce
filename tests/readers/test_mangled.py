"""Whatever happens to a file, the answer is a result or a message."""

import gzip
import io
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim.cli.problem import read_problem
from ccde_sim.readers.links import read_links
from ccde_sim.readers.options import GridOptions
from ccde_sim.study.grid import Grid
from tests.readers import test_counters, test_graphs, test_uplinks
from tests.readers.made_up import receptions
from tests.readers.test_tables import HELD, WRAPPING, log, matrix

PIECES = [
    *(bytes([byte]) for byte in b",;\t \n\r\"'#[]{}=.-019x\x00\xff\xe9"),
    *(b"nan", b"inf", b"1e999", b"-1", b"9" * 25, b"\xef\xbb\xbf", b"true", b"[]", b"{}", b"\n\n"),
    *(
        b"9" * 18,
        b"1e308",
        b"-1e308",
        b"null",
        b'""',
        b"\\ud800",
        "²".encode(),
        b"<",
        b"%",
        b"[" * 2000,
    ),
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
GRAPHML = test_graphs.graphml(
    '<node id="a"/>\n<edge source="a" target="b"><data key="w">2</data></edge>\n',
    '<key id="w" attr.name="weight"><default>1</default></key>\n',
)


def npy():
    np.save(file := io.BytesIO(), HELD)
    return file.getvalue()


def solved(**flags):
    return lambda path: read_problem(path, flags, None).source.entropy()


def links(path):
    return read_links(path, GridOptions())


def folder(path, other="seq,time\n1,5\n2,6\n"):
    Path("sample folder").mkdir(exist_ok=True)
    Path("sample folder/a").write_bytes(path.read_bytes())
    Path("sample folder/b").write_text(other)
    return solved()(Path("sample folder"))


def uplinks(server):
    return json.dumps(test_uplinks.events(server, receptions(range(3)))).encode()


def dated(clock, counters=range(8)):
    return test_counters.log(receptions(counters), clock).encode()


def mangled(data, rng):
    """Change some bytes, or else a whole word or line, which more often gets past the parser."""
    for _ in range(rng.randint(1, 4)):
        at, cut = rng.randrange(len(data) + 1), rng.choice([0, 0, 1, 1, 3, 12, 1000])
        parts = list(re.finditer(rng.choice([rb'"[^"]*"|[\w.]+', rb".*\n"]), data))
        if parts and rng.random() < 0.6:
            old, other = rng.choice(parts), rng.choice(parts)
            new = rng.choice([b"", other[0], other[0] * 2, rng.choice(PIECES), rng.choice(PIECES)])
            data = data[: old.start()] + new + data[old.end() :]
        else:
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
    "notes": (b"client,p1,p2,room,notes\na,1,0,hall,new\nb,1,1,attic,\n", solved()),
    "dates": (dated("frame.time"), solved()),
    "ticks": (dated("Date Time;Timestamp"), solved()),
    "period": (dated("time_ms", [n % 8 for n in range(12)]), solved(counter=8)),
    "senders": (b"mote,node,seq\nx,a,1\nx,b,1\nx,a,2\nx,b,2\nx,a,3\n", solved()),
    "folder": (b"# a\ntime,seq\n5,1\n6,2\n7,3\n8,4\n", folder),
    "bare folder": (b"1 -70\n2 -71\n3 -70\n4 -72\n", lambda path: folder(path, "1\n2\n")),
    "chirpstack": (uplinks("ChirpStack 3"), solved(where={"fPort": 2})),
    "things stack": (uplinks("its storage"), solved()),
    "helium": (uplinks("its event log"), solved(counter="restarts")),
    "headed graph": (b"# Nodes: 3\n# From\tTo\n1\t2\n2\t3\n", solved(kind="graph")),
    "networkx": (b"a b {'weight': 2}\nb c {}\n", solved(kind="graph")),
    "graphml": (GRAPHML.encode(), solved(kind="graph")),
    "links": (b",a,b\na,0,0.75\nb,0.5,0\n", links),
    "names last": (b"a,b,from,notes\n0,0.75,a,new\n0.5,0,b,\n", links),
    "k7": (b"{}\nsrc,dst,channels,pdr\nb,a,[11,12],0.5\na,b,,1\n", links),
    "scenario": (SCENARIO.encode(), lambda path: Grid(ccde.load_scenario(path))),
}


@pytest.mark.filterwarnings("error", "ignore::ccde_sim.InputWarning")
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_mangled_files(here, name):
    (data, read), rng, path = SAMPLES[name], random.Random(name), Path("sample")
    messages = []
    for version in [data, *(mangled(data, rng) for _ in range(100))]:
        path.write_bytes(version)
        try:
            read(path)
        except ccde.InputError as error:
            assert version != data
            messages.append(str(error))
    assert messages
    assert [message for message in messages if not message.startswith("sample")] == []
