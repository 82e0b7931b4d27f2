from scapy.utils import RawPcapReader

from softswitch.ports import pcap

ETHERNET = 1


def test_scapy_reads_each_frame_and_its_time_while_the_file_is_still_open(tmp_path, monkeypatch):
    frames = [bytes(range(60)), bytes(1514)]
    writer = pcap.PcapWriter(tmp_path / "port.pcap")
    monkeypatch.setattr(pcap.time, "time_ns", lambda: 7_000_250_000)
    for frame in frames:
        writer.write(frame)
    with RawPcapReader(str(tmp_path / "port.pcap")) as reader:
        assert reader.linktype == ETHERNET
        records = [(frame, record.sec, record.usec, record.wirelen) for frame, record in reader]
    writer.close()
    assert records == [(frame, 7, 250, len(frame)) for frame in frames]
