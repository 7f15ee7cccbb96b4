"""Two fund ranges as they were downloaded, through `setup` alone."""

import shutil

from pytest import approx

import navproof

INDIAN_ANSWERS = {
    "BSLFEF: NAVs": "119528",
    "BTOP100: NAVs": "119564",
    "BSLEQTY: NAVs": "120564",
    "NIFTY: NAVs": "119648",
    "NIFTY50: weights": "NIFTYETF",
    "portfolios/sebi_monthly_portfolio-[0-9]*.zip: only": "only",
}


def set_up(shared, root, name, answers, dated_files):
    """Of the daily files, only those whose names match are taken, which is enough for proof."""

    def other_days(folder, names):
        is_daily = len(names) > 60
        return [n for n in names if is_daily and not any(part in n for part in dated_files)]

    shutil.copytree(
        shared / "raw-ranges" / name, root, ignore=other_days, copy_function=shutil.copyfile
    )
    root.chmod(0o755)
    workspace = navproof.open(root)
    setup, asked = workspace.setup(), []
    while questions := setup.plan().questions:
        asked += [question.id for question in questions]
        setup.answers |= {question.id: answers[question.id] for question in questions}
    setup.save()
    assert sorted(asked) == sorted(answers)
    return workspace, workspace.ingest()


def test_arks_files_are_moved_back_a_day_and_a_stale_one_is_noticed(shared, tmp_path):
    months = ("2023-11", "202311", "2023-12", "202312", "2024-01", "202401")
    workspace, files = set_up(
        shared, tmp_path / "ark", "ark-2023", {"SP500: weights": "IVV"}, months
    )
    last = {file.path: str(file.last_date) for file in files}
    assert last["inbox/ivv/20240102.csv.gz"] == "2023-12-29"
    assert "2024-01-01" not in last.values()
    stale = [file.path for file in files if "repeat those of" in " ".join(file.warnings)]
    assert stale == ["inbox/ivv/20231103.csv.gz"]
    navs = workspace.export("navs").set_index(["fund", "date"])["nav"]["ARKK"]
    assert navs["2023-12-29"] / navs["2022-12-30"] - 1 == approx(0.69036, abs=1e-5)


def test_indian_files_load_for_the_four_funds_alone(shared, tmp_path):
    days = ("EQUITY", "30042024", "02052024", "14062024")
    workspace, _ = set_up(shared, tmp_path / "india", "india-2024", INDIAN_ANSWERS, days)
    assert [fund.fund for fund in workspace.status().funds] == [
        "BSLEQTY",
        "BSLFEF",
        "BTOP100",
        "NIFTY",
    ]
    navs = workspace.export("navs").set_index(["fund", "date"])["nav"]["BSLFEF"]
    assert navs["2024-07-31"] / navs["2024-04-30"] - 1 == approx(0.13496, abs=1e-5)
    prices = workspace.export("prices")
    assert len(prices.query("security == 'SANOFI'")) == 3
    held = workspace.export("holdings").astype({"date": str})
    held = held.query("fund == 'BSLFEF' and date == '2024-06-30'")
    repo_margin_and_receivables = 0.0142788 + 0.0016375 + 0.0069711
    assert held.set_index("security")["weight"]["CASH"] == approx(
        repo_margin_and_receivables, abs=1e-6
    )
