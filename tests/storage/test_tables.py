import pandas as pd

from ridership.storage.tables import table_writer


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+cmd", "@SUM(A1)", " -2+3", "-1", "a=b", "서울역"]
    frame = pd.DataFrame({"name": names, "=kind": pd.Categorical(names), "riders": -1.5})
    table_writer(frame, tmp_path / "t.csv")()
    found = pd.read_csv(tmp_path / "t.csv")
    assert list(found) == ["name", "'=kind", "riders"]
    expected = ["'=1+1", "'+cmd", "'@SUM(A1)", "' -2+3", "-1", "a=b", "서울역"]
    assert found["name"].tolist() == found["'=kind"].tolist() == expected
    assert (found["riders"] == -1.5).all()
    assert frame["name"].tolist() == names


def test_a_csv_file_reads_back_like_that_of_pandas(tmp_path):
    frame = pd.DataFrame(
        {
            "text": ['a "b", c', "", None, "two\nlines"],
            "truth": [True, False, True, False],
            "maybe": pd.array([True, None, False, True], dtype="boolean"),
            "whole": pd.array([1, None, -3, 2**60], dtype="Int64"),
            "real": [1e-7, float("nan"), float("inf"), 0.1 + 0.2],
            "single": pd.Series([0.1, 2, 3e10, None], dtype="float32"),
            "day": pd.to_datetime(["2024-01-01", None, "2024-02-29", "2024-01-01"]),
            "hour": pd.to_datetime(["2024-01-01 00:00", "2024-01-01 07:30", None, "2024-01-02 00:00"]),
        }
    )
    for table in (frame, frame[:0]):
        table_writer(table, tmp_path / "ours.csv")()
        table.to_csv(tmp_path / "theirs.csv", index=False)
        as_text = dict.fromkeys(set(frame) - {"real", "single"}, str)
        ours, theirs = (pd.read_csv(tmp_path / name, dtype=as_text) for name in ("ours.csv", "theirs.csv"))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
