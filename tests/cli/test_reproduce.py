def test_it_prints_the_headline_the_rows_and_the_notes(splitway):
    result = splitway.json("reproduce", "placement", "--report", "fig.html")
    assert result["headline"]["rules_for_full_delivery"] == 25
    assert len(result["rows"]) == 21
    assert result["notes"]
    assert "OneBigSwitch" in (splitway.folder / "fig.html").read_text()
