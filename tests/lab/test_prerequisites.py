from splitway.lab.prerequisites import frr_programs

FRR_8 = ("zebra", "ospfd", "staticd", "vtysh")


def installed(folder, names):
    folder.mkdir()
    for name in names:
        (folder / name).touch(0o755)
    return {name: str(folder / name) for name in names}


def test_the_first_frr_on_path_is_taken_whole(tmp_path, monkeypatch):
    old = installed(tmp_path / "8", FRR_8)
    new = installed(tmp_path / "10", (*FRR_8, "mgmtd"))
    monkeypatch.setenv("PATH", f"{tmp_path}/8:{tmp_path}/10")
    assert frr_programs() == old
    monkeypatch.setenv("PATH", f"{tmp_path}/10:{tmp_path}/8")
    assert frr_programs() == new
