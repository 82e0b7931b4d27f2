def test_it_says_what_is_missing_and_how_to_get_it(splitway, monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    findings = {each["name"]: each for each in splitway.json("doctor")["findings"]}
    assert findings["a fresh build/"]["present"]
    assert not findings["simple_switch_grpc"]["present"]
    assert "apt-get install iperf3" in splitway("doctor").stdout
