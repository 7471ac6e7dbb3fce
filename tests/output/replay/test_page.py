"""The page in a real browser, worked by mouse and keys as a user would."""

from collections import Counter
from pathlib import Path

import pytest

import ccde_sim as ccde
from tests.output.replay.browser import Browser
from tests.programs import needs_program

pytestmark = [
    pytest.mark.slow,
    needs_program("chromium"),
    pytest.mark.filterwarnings("ignore::ccde_sim.InputWarning"),
]

HIDDEN = {
    "topology.positions_m": {"ada": [0, 0], "bob": [80, 0], "cyd": [160, 0]},
    "start": "origin",
    "origin": ["ada", "cyd"],
    "packets": 32,
    "packet_bytes": 1000,
    "verify": "rank",
    "exchange.scheme": "flooding",
    "exchange.radio": "802.11a",
    "exchange.channel": "unit-disc",
    "exchange.range_m": 100,
}
"""Both ends have the payload and reach bob, who is in the middle of the map, but not each other."""
NAMES, AXIS, LANE = 124, 22, 24  # The timeline's measures, in pixels.


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def page(chromium, here):
    """The browser, which must meet no error, and fetch nothing but the file that it was given."""
    yield chromium
    chromium.settle()
    assert not chromium.problems
    assert [url.startswith("file:") for url in chromium.requests] == [True]


def show(page, keys, **options):
    trial = ccde.run(ccde.load_scenario(keys), receptions=True)
    ccde.replay(trial, **options).save("replay.html")
    page.open(Path("replay.html"))
    return trial


def outcomes(page):
    return {name: int(count.replace(",", "")) for name, _, count, _ in page.rows(".outcomes")}


def picture(page, canvas):
    page.settle()
    return hash(page.each(canvas, "element.toDataURL()")[0])


def test_the_page_alone_shows_a_hidden_terminal(page):
    trial = show(page, HIDDEN)
    rows, frames = trial.receptions, trial.frames
    at_bob = rows[rows.client == "bob"]
    lost = at_bob[at_bob.outcome.isin(["collided", "busy"])]
    cause = f"{len(lost)} frames were lost when ada and cyd sent at the same time. They do not hear"
    assert f"At bob, {cause}" in page.text("#details")
    assert outcomes(page) == Counter(rows.outcome)

    page.click("#last")
    assert page.text("#details h2") == "bob"
    assert page.text("h3.now") == f"Rank now: {trial.per_client[1].rank} of 32"
    assert cause in page.text(".clashes")
    assert outcomes(page) == Counter(at_bob.outcome)
    by_sender = {name: int(count) for name, count, *_ in page.rows(".senders")}
    assert by_sender == Counter(frames.sender[at_bob.frame])

    page.click(".clashes td > span > button")
    first, second = lost.frame[:2]
    assert page.text("#details h2") == f"Frame {first}"
    assert page.rows(".receptions") == [
        ["bob", f"collided with frame {second} of {frames.sender[second]}", ""]
    ]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"exchange.range_m": 200, "exchange.access": "aloha"}, "with ALOHA nobody listens"),
        (
            {"exchange.scheme": "uncoded", "exchange.access": "csma", "start": "one-each"}
            | {"packets": 3, "origin": None, "exchange.contention_window": 2},
            "began in the same slot",
        ),
    ],
)
def test_senders_that_hear_each_other_are_not_called_hidden(page, changes, cause):
    keys = HIDDEN | {"exchange.range_m": 200} | changes
    show(page, {key: value for key, value in keys.items() if value is not None})
    assert cause in page.text("#details")
    assert "hidden" not in page.text("#details")


def test_the_keys_step_through_the_frames_of_the_logs(page):
    keys = {"clients": 4, "packets": 6, "exchange.loss": 0.3, "exchange.feedback": "reports"}
    trial = show(page, keys | {"exchange.chunks": 3})
    rows = trial.receptions.fillna({"client": "base station"})
    for frame in range(8):
        page.press("ArrowRight")
        assert page.text("#details h2") == f"Frame {frame}"
        expected = rows[rows.frame == frame][["client", "outcome"]].to_numpy().tolist()
        assert [row[:2] for row in page.rows(".receptions")] == expected
    page.click("#previous")
    assert page.text("#details h2") == "Frame 6"
    page.press("End", "ArrowLeft")
    assert page.text("#details h2") == f"Frame {len(trial.frames) - 1}"
    page.press("l")
    last = max(trial.per_client, key=lambda client: client.decoding_time)
    assert (page.text("#details h2"), page.text("h3.now")) == (last.client, "Rank now: 6 of 6")


def test_it_plays_pauses_and_seeks(page):
    trial = show(page, HIDDEN)
    start = picture(page, "#map")
    page.press(" ")
    page.wait_until("slider.value > 0")
    page.click("#play")
    paused = page.text("#clock")
    page.settle()
    assert (page.text("#clock"), page.text("#play")) == (paused, "Play")
    page.click("#slider", across=0.5)
    time, unit = page.text("#clock").split()
    assert (float(time), unit) == (pytest.approx(500 * trial.frames.end_s.max(), 0.05), "ms")
    assert picture(page, "#map") != start
    slow = float(page.value("speed.value"))
    page.press(*"]]] ")
    assert float(page.value("speed.value")) == pytest.approx(10 * slow)
    page.wait_until("play.textContent == 'Play' && slider.value == slider.max")


def test_the_map_and_the_timeline_answer_the_mouse(page):
    trial = show(page, HIDDEN)
    page.click("#map")
    assert page.text("#details h2") == "bob"
    page.press("Escape")
    box = page.box("#map")
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse("Pressed", x, y, button="left", clickCount=1)
    page.mouse("Moved", x + 50, y + 40, button="left")
    page.mouse("Released", x + 50, y + 40, button="left", clickCount=1)
    assert not page.text("#details h2")
    page.mouse("Wheel", x + 50, y + 40, deltaX=0, deltaY=400)  # It zooms out, to 1/2, about bob.
    page.settle()
    page.settle()
    page.click_at(x + 50 + (box["width"] - 88) / 4, y + 40)
    assert page.text("#details h2") == "cyd"

    lanes = page.box("#timeline")
    page.click_at(20, lanes["y"] + AXIS + LANE / 2)
    assert page.text("#details h2") == "ada"
    frame = trial.frames[trial.frames.sender == "cyd"].iloc[5]
    share = (frame.start_s + frame.end_s) / 2 / trial.frames.end_s.max()
    page.click_at(NAMES + share * (lanes["width"] - NAMES - 8), lanes["y"] + AXIS + 2.5 * LANE)
    assert page.text("#details h2") == f"Frame {frame.name}"
    page.press("Escape", "0", "ArrowLeft", "Escape")
    assert page.text("#details h2") == "ada"


def test_names_stay_text(page):
    names = [
        "</script><script>document.title = 'taken'</script>",
        "<img src=x onerror=console.log(1)><!--",
        "\"q\" 'r' $script ${s} &amp; \\",
        "עברית 12 العربية",
        "long" * 60,
    ]
    show(page, {"clients": names, "packets": 4})
    for name in names:
        page.press("n")
        assert page.text("#details h2") == name
        assert page.value("panel.scrollWidth <= panel.clientWidth")
    assert page.value("[document.images.length, document.scripts.length]") == [0, 2]
    page.press("/")
    page.call("Input.insertText", text=names[3])
    page.click("#title")
    assert page.text("#details h2") == names[3]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"clients": 3, "deadline_s": 1e-7}, "no data frame was sent within its reach"),
        ({"clients": 1, "start": "origin"}, "had everything from the start"),
        ({"clients": 3, "packets": 4, "present_s": {"1": [5, 6]}, "deadline_s": 0.2}, "never came"),
        (
            HIDDEN | {"stream.interval_s": 0.01, "stream.playout_s": 0.02, "packets": 4},
            "did not decode|decoded at",
        ),
    ],
)
def test_odd_trials_open_and_take_every_key(page, keys, words):
    show(page, keys)
    page.press("l")
    assert any(each in page.text("#details") for each in words.split("|"))
    for key in [*"i+w.", "ArrowRight", "ArrowLeft", *"po-f0 "]:
        page.press(key)
    page.settle()
    assert "NaN" not in page.value("document.body.innerText")


def test_a_span_keeps_the_numbers_of_the_frames(page):
    trial = show(page, HIDDEN, span=(0.3, 0.5))
    assert "only the frames from 0.3 s to 0.5 s" in page.text("#details")
    page.press("ArrowRight")
    assert page.text("#details h2") == f"Frame {trial.frames.query('start_s >= 0.3').index[0]}"


def test_it_runs_in_a_notebooks_sandbox(page):
    inline = ccde.replay(ccde.run(ccde.load_scenario(HIDDEN)))._repr_html_()
    Path("notebook.html").write_text(f"<!doctype html><meta charset=utf-8>{inline}", "utf-8")
    page.visit(Path("notebook.html"))
    assert page.value("document.querySelector('iframe').contentDocument") is None
    [inner] = page.call("Page.getFrameTree")["frameTree"]["childFrames"]
    world = page.call("Page.createIsolatedWorld", frameId=inner["frame"]["id"])
    page.context = {"contextId": world["executionContextId"]}
    page.wait_until("!document.querySelector('#loading')")
    assert "hidden terminals" in page.text("#details")
