import numpy as np
import pytest

from jaxeeg.io.formats.tables.clock import read_clock
from jaxeeg.io.reading import read_recording


@pytest.mark.parametrize("rate", [128, 220, 250, 256, 500, 1000])
@pytest.mark.parametrize(("packet", "loss"), [(1, 0.1), (12, 0.01), (12, 0.3), (32, 0.1)])
@pytest.mark.parametrize("stamped_by_packet", [False, True])
def test_lost_packets_are_gaps(rate, packet, loss, stamped_by_packet):
    kept = np.repeat(np.random.default_rng(rate).random(9600 // packet) > loss, packet)
    samples = np.flatnonzero(kept)
    stamped = samples // packet * packet if stamped_by_packet else samples
    clock = read_clock(np.round(1.6e9 + stamped / rate, 3 if packet > 1 else 5))
    assert clock.sfreq == rate
    jumps = np.flatnonzero(np.diff(samples) > 1) + 1
    found = {*clock.gaps, *clock.pauses}
    # The first packet's own length is unknown, so a loss right after it cannot be told.
    assert set(jumps) - {packet} <= found <= set(jumps)


@pytest.mark.parametrize("rate", [100, 256, 512, 700, 831, 1024, 2000])
@pytest.mark.parametrize(("jitter", "packet"), [(0, 1), (0.3, 1), (0.3, 12), (2, 1), (2, 12)])
def test_jitter_and_rounding_are_no_gaps(rate, jitter, packet):
    late = np.repeat(np.random.default_rng(rate).exponential(jitter, 9600 // packet), packet)
    clock = read_clock(np.round((np.arange(9600) + late) / rate, 3))
    assert clock.sfreq == pytest.approx(rate, rel=0.002)
    assert (len(clock.gaps), len(clock.pauses)) == (0, 0)


def test_stamps_on_arrival_are_no_gaps():
    packet, within = np.divmod(np.arange(6000), 12)
    clock = read_clock(packet * 12 / 256 + within * 0.001)
    assert (clock.sfreq, len(clock.gaps)) == (256, 0)


def test_a_real_clock_keeps_its_rate_with_and_without_losses(data_dir, tmp_path):
    header, *rows = (data_dir / "formats" / "muse-lsl.csv").read_text().splitlines()[:12001]
    for loss in (0, 0.1):
        kept = np.repeat(np.random.default_rng(0).random(1000) >= loss, 12)
        (tmp_path / "a.csv").write_text("\n".join([header, *np.array(rows)[kept]]))
        recording = read_recording(tmp_path / "a.csv")
        assert recording.signal.info["sfreq"] == 256
        assert any("samples were lost" in note for note in recording.notes) == bool(loss)
