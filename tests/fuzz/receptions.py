"""A trial's receptions agree with its frames and its record, and each loss can have its cause."""

import numpy as np

ARRIVED = ["innovative", "redundant", "control"]
LOST_TO_FRAMES = ["collided", "busy", "sending"]


def check_receptions(scenario, trial):
    frames, rows = trial.frames, trial.receptions
    frame, outcome = rows["frame"].to_numpy(), rows["outcome"].to_numpy(str)
    client = rows["client"].fillna("").to_numpy(str)
    sender = frames["sender"].fillna("").to_numpy(str)

    def by_frame(*outcomes):
        return np.bincount(frame[np.isin(outcome, outcomes)], minlength=len(frames))

    assert set(outcome) <= {*ARRIVED, *LOST_TO_FRAMES, "faded", "asleep"}
    assert not rows.duplicated(["frame", "client"]).any()
    assert (client != sender[frame]).all()
    assert (by_frame(*ARRIVED) == frames["receivers"].fillna(0)).all()
    assert (by_frame("innovative") == frames["innovative"].fillna(0)).all()
    assert not by_frame("control")[frames["innovative"].notna()].any()
    assert not np.isinf(rows["rssi_dbm"]).any()
    spoiled, collided = by_frame(*LOST_TO_FRAMES) > 0, frames["collided"].to_numpy(bool)
    if scenario.values["exchange.medium"] == "spatial":
        assert (spoiled == collided)[frames["role"] == "client"].all() or "" in client
    assert (spoiled <= collided).all()
    # A radio that turns to send is deaf, even if `send_lazily` then has no frame for it.
    is_lazy = trial.scheme in ("flooding", "mpl", "pull")
    turns = scenario.values.get("exchange.radio") == "802.15.4"
    told = (outcome != "sending") | (not (is_lazy and turns))
    check_causes(frames, sender, frame[told], client[told], outcome[told])

    starts, ends = frames["start_s"].to_numpy()[frame], frames["end_s"].to_numpy()[frame]
    for name, (first, last) in (scenario.values["present_s"] or {}).items():
        assert ((first - 1e-8 <= starts) & (ends <= last + 1e-8))[client == name].all()
    for each in trial.per_client:
        whole = scenario.exchange.payload_packets
        assert 0 <= each.rank <= whole
        assert (each.rank == whole) == each.decoded
        if trial.chunks == 1 and not scenario.holdings:
            assert each.rank == ((client == each.client) & (outcome == "innovative")).sum()


def check_causes(frames, sender, frame, client, outcome):
    """Look at a few losses. A frame still on air when the trial ended is in no table."""
    starts, ends = frames["start_s"].to_numpy(), frames["end_s"].to_numpy()
    if not len(frames):
        return
    settled = ends.max() - 2 * (ends - starts).max()
    losses = np.flatnonzero(np.isin(outcome, LOST_TO_FRAMES) & (ends[frame] < settled))
    for row in losses[:: 1 + len(losses) // 20]:
        lost, turnaround = frame[row], 193e-6 * (outcome[row] == "sending")
        overlap = (starts < ends[lost] + turnaround) & (starts[lost] - turnaround < ends)
        overlap[lost] = False
        if outcome[row] == "busy":
            overlap &= starts < starts[lost]
        is_own = sender == client[row]
        assert (overlap & (is_own if outcome[row] == "sending" else ~is_own)).any()
