"""The comparison of Casenave and Akkari's academic case, on the bow tie."""

from benchmarks import paper


def test_the_indicator_repairs_the_model_where_it_is_wrong_and_only_there(tmp_path):
    table = paper.measure(tmp_path)["comparison"].set_index(["trained on", "label", "mode"]).sort_index()
    worst = table[["error of p", "error of s11"]].max(axis=1)
    for training, label in [
        ("computation_1", "computation_1"),
        ("both", "computation_1"),
        ("both", "computation_2"),
    ]:
        assert worst[training, label, "indicator"] < 0.05
        assert table.enrichments[training, label, "indicator"] == 0
    for training, most in [("computation_1", 7), ("both", 4)]:
        assert worst[training, "new", "none"] > 0.5
        assert worst[training, "new", "indicator"] <= 0.2
        assert 1 <= table.enrichments[training, "new", "indicator"] <= most
