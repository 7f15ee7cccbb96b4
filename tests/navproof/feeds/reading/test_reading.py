"""Files as vendors and people save them. Every input here is invented."""

import gzip
import io
import json
import zipfile

import duckdb
import pandas as pd
import pytest
from pytest import approx

from navproof.feeds.reading import formats

NAVS = pd.DataFrame(
    {
        "date": ["2024-01-12", "2024-01-15", "2024-01-16"],
        "fund": "Árvíztűrő",
        "nav": [1001.5, 1002.25, 999.0],
    }
)
CSV = NAVS.to_csv(index=False)
WANTED = NAVS.to_numpy().tolist()


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def xlsx(percent=False, **sheets):
    out = io.BytesIO()
    with pd.ExcelWriter(out, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
            if percent:
                writer.sheets[name].set_column(
                    2, 3, 10, writer.book.add_format({"num_format": "0.0%"})
                )
    return out.getvalue()


def markup(row, cell):
    rows = [list(NAVS), *WANTED]
    return "".join(row.format("".join(cell.format(value) for value in each)) for each in rows)


ODS = zipped(
    **{
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": "<office:document-content><office:body><office:spreadsheet>"
        '<table:table table:name="S">'
        + markup(
            "<table:table-row>{}</table:table-row>",
            '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>',
        )
        + "</table:table></office:spreadsheet></office:body></office:document-content>",
    }
)
XML = (
    '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" '
    'xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="S&P"><Table>'
    + markup("<Row>{}</Row>", '<Cell><Data ss:Type="String">{}</Data></Cell>')
    + "</Table></Worksheet></Workbook>"
)

SAVED = {
    "utf-8 with a mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "a legacy code page": CSV.encode("cp1250"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "pipes and padding": CSV.replace(",", " | "),
    "a sep line": "sep=~\n" + CSV.replace(",", "~"),
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped(**{"a.csv": CSV, "__MACOSX/._a.csv": "x", "readme.txt": "Some words."}),
    "xlsx": xlsx(
        Notes=pd.DataFrame({"About": ["words"]}),
        Data=NAVS.assign(date=pd.to_datetime(NAVS["date"])),
    ),
    "ods": ODS,
    "Excel 2003 XML": XML,
    "JSON records": NAVS.to_json(orient="records"),
    "JSON lines": NAVS.to_json(orient="records", lines=True),
    "JSON columns": NAVS.to_json(),
    "nested JSON": json.dumps(
        {"fund": "Árvíztűrő", "data": {"rows": NAVS.drop(columns="fund").to_dict("records")}}
    ),
    "an index column": NAVS.to_csv(),
    "German": (
        "Datum;Fonds;Anteilswert (EUR)\n12.01.2024;Árvíztűrő;1.001,50\n"
        "15.01.2024;Árvíztűrő;1.002,25\n16.01.2024;Árvíztűrő;999,00"
    ),
    "Hungarian": (
        "Alap neve:;Árvíztűrő\n\nDátum;Árfolyam\n2024.01.16.;999 Ft\n2024.01.15.;1 002,25 Ft\n"
        "2024.01.12.;1 001,5 Ft"
    ),
    "titles, headings and a footer": "Daily report\nPrinted on 2024-02-01\n\n DATE ,Fund,N.A.V.\n"
    "January\n"
    + CSV.split("\n", 1)[1]
    + (
        ",,\nTotal,,3002.75\n\nPast returns, as ever, promise nothing at all about the future to "
        "anyone."
    ),
    "a repeated header": CSV.replace("\n2024-01-15", "\ndate,fund,nav\n2024-01-15"),
    "repeated rows": CSV + CSV.split("\n", 1)[1],
}


def load(space, content, rule=""):
    if rule:
        space.settings(f'[[sources]]\nmatch = "*"\n{rule}')
    space.write("file.dat", content)
    return space.run("ingest")


def rows(space, kind, columns=3):
    return space.stored(kind).iloc[:, :columns].to_numpy().tolist()


def weights(space, content, rule=""):
    ran = load(space, content, rule)
    assert ran.status == 0, ran.text
    return space.stored("holdings").set_index("security")["weight"].to_dict()


@pytest.mark.parametrize("way", SAVED)
def test_the_same_rows_are_stored_however_they_were_saved(space, way):
    ran = load(space, SAVED[way])
    assert ran.status == 0, ran.text
    assert rows(space, "navs") == WANTED


def test_parquet_is_told_by_its_content(space, tmp_path):
    duckdb.from_df(NAVS).project("date::DATE AS date, fund, nav::FLOAT AS nav").write_parquet(
        str(tmp_path / "p")
    )
    load(space, (tmp_path / "p").read_bytes())
    assert rows(space, "navs") == WANTED


@pytest.mark.parametrize(
    "content",
    [
        "date,000001,NA\n2024-01-15,1.5,\n2024-01-16,1.6,2.5",
        ",000001,NA\n2024-01-15,1.5,\n2024-01-16,1.6,2.5",
        "ticker,2024-01-15,2024-01-16\n000001,1.5,1.6\nNA,,2.5",
        "Price,Adj Close,Adj Close,Close,Close\nTicker,000001,NA,000001,NA\nDate,,,,\n"
        "2024-01-15,1.5,,9,\n2024-01-16,1.6,2.5,9,9",
    ],
)
def test_wide_tables_keep_their_identifiers_as_text(space, content):
    load(space, content, 'kind = "prices"')
    assert rows(space, "prices") == [
        ["2024-01-15", "000001", 1.5],
        ["2024-01-16", "000001", 1.6],
        ["2024-01-16", "NA", 2.5],
    ]


def test_a_header_may_span_rows(space):
    load(
        space,
        ",,,Portfolio,,Benchmark,\nDate,Fund,Sector,Weight,Return,Weight,Return\n,,,%,%,%,%\n2024-01-31,F,All,100,0.2,100,0.1",
    )
    assert rows(space, "segments", 7) == [["2024-01-31", "F", "All", 1.0, 0.002, 1.0, 0.001]]


def test_a_vendors_holdings_are_named_with_care(space):
    content = """Example World ETF
Inception Date,"May 15, 2000"
Holdings as of,"Jan 20, 2023"

Ticker,Name,ISIN,Sector,Asset Class,Weight (%)
AAA,Alpha Inc,XS1,Tech,Equity,30
AAA,ALPHA INC.,XS1,Tech,Equity,10
SAN,Sanitas,XS2,Health,Equity,20
SAN,Sandbank,XS3,Banks,Equity,15
,Unlisted Ltd,XS4,Tech,Equity,5
-,Private Ltd,-,Tech,Equity,5
TTE,Total SA,XS5,Energy,Equity,10
USD,USD CASH,-,Cash and/or Derivatives,Cash,7
GBP,GBP/USD,-,Cash and/or Derivatives,Forwards,(2)
,Total,,,,100

Example World ETF
Holdings as of,"Jan 20, 2023"
Ticker,Name,ISIN,Sector,Asset Class,Weight (%)
ZZZ,Looked through,XS9,Tech,Equity,100
"""
    wanted = {
        "AAA": 0.4,
        "SAN (Sanitas)": 0.2,
        "SAN (Sandbank)": 0.15,
        "XS4": 0.05,
        "Private Ltd": 0.05,
        "TTE": 0.1,
        "CASH": 0.07,
        "GBP (derivative)": -0.02,
    }
    assert weights(space, content) == approx(wanted)
    assert rows(space, "holdings", 2)[0] == ["2023-01-20", "Example World ETF"]
    assert space.stored("securities").set_index("security").loc["TTE", "sector"] == "Energy"


@pytest.mark.parametrize(
    "content",
    [
        "date,fund,security,weight\n2024-01-15,F,A,60\n2024-01-15,F,B,40",
        "date,fund,security,weight\n2024-01-15,F,A,60%\n2024-01-15,F,B,40%",
        "Fondo: F\nData: 15/01/2024\nTitolo;Peso\nA;60,0\nB;40,0\nTotale;100,0",
        xlsx(
            True,
            S=pd.DataFrame(
                {
                    "date": "2024-01-15",
                    "fund": "F",
                    "security": ["A", "B"],
                    "Weight (%)": [0.6, 0.4],
                }
            ),
        ),
    ],
)
def test_weights_in_percent_are_recognised(space, content):
    assert weights(space, content) == approx({"A": 0.6, "B": 0.4})


def test_several_funds_tables_in_one_sheet_stay_apart(space):
    load(space, "Fund: A\ndate,nav\n2024-01-15,1.5\n\nFund: B\ndate,nav\n2024-01-15,2.5")
    assert rows(space, "navs") == [["2024-01-15", "A", 1.5], ["2024-01-15", "B", 2.5]]


def test_rules_choose_columns_funds_offsets_and_bases(space):
    content = "When,Who,Level,Other\n06/03/2024,A,1.5,9\n06/03/2024,B,oops,9"
    load(
        space,
        content,
        'columns = { date = "when", fund = "Who", nav = "Level" }\ndate_format = "%m/%d/%Y"\n'
        'date_offset = -1\nonly = ["A"]',
    )
    assert rows(space, "navs") == [["2024-05-31", "A", 1.5]]
    load(space, "DATE,BILL\n2024-01-15,5\n2024-01-16,.", 'kind = "rates"\nbasis = "discount"')
    assert rows(space, "rates") == [
        ["2024-01-15", "BILL", approx(100 * ((1 - 0.05 * 91 / 360) ** (-365 / 91) - 1))]
    ]


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("date,fund,nav\n06/04/2024,A,1.5", "date_format = "),
        ("date,fund,return\n2024-01-31,A,1.2\n2024-02-29,A,-0.8", "unit = "),
        ("date,fund,security,weight\n2024-01-31,A,X,20\n2024-01-31,A,Y,15", "unit = "),
        (
            xlsx(True, S=pd.DataFrame({"date": ["2024-01-31"], "fund": "A", "Return (%)": 0.012})),
            "unit = ",
        ),
        ("date,fund,Bid NAV,Offer NAV\n2024-01-31,A,1.5,1.6", 'columns = { nav = "Bid NAV" }'),
        ("date;fund;nav\n2024-01-31;A;1.234", "decimal = "),
        ("date,nav\n2024-01-31,1.5", "fund = "),
        ("date,X,Y\n2024-01-31,1.5,2.5", "kind = "),
        ("date,fund,nav\n2024-01-31,招商白酒,1.5".encode("gbk"), "encoding = "),
        (b"%PDF-1.7", "ignore = true"),
    ],
)
def test_an_unsettled_file_is_refused_with_a_rule_that_settles_it(space, content, line):
    ran = load(space, content)
    assert ran.status == 1 and line in ran.err
    offered = ran.err[ran.err.index("[[sources]]\n") :]
    space.settings(offered)
    assert (space.run("ingest").status == 0) == (line == "ignore = true"), "Nothing is guessed."
    space.settings(offered.replace(f"# {line}", line, 1))
    space.ok("ingest")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV + "2024-01-17,A,abc", 'line 5, "nav": "abc" is not a number'),
        (CSV + "yesterday,A,1.5", 'line 5, "date"'),
        (CSV + ",A,1.5", 'line 5, "date"'),
        (CSV + "2024-01-17,,1.5", "line 5"),
        (CSV + "2024-01-17,A,1,5", "line 5: this line has 4 cells"),
        (CSV + "2024-01-17,A", "cut short"),
        (
            CSV + "2024-01-16,Árvíztűrő,5.5",
            "line 5: 2024-01-16, Árvíztűrő is a duplicate of line 4",
        ),
        (CSV.replace("12,Á", '12,"Á'), "line 2: a quotation mark"),
        (CSV.encode() + "2024-01-17,é,1.5".encode("cp1252"), "line 5: this line is not UTF-8"),
        ("date,security,price\n2024-01-17,A,-1", "line 2"),
        ("date,fund,nav,nav\n2024-01-17,A,1,2", "two columns"),
        ("", "empty"),
        ("<html><body>Sign in</body></html>", "web page"),
        (gzip.compress(CSV.encode())[:-9], "damaged"),
        (SAVED["xlsx"][:2000], "damaged"),
        (XML[:-30], "cut short"),
        (SAVED["JSON records"][:-5], "not valid JSON"),
        (bytes(range(256)) * 4, "not text"),
        ("[" * 5000 + "]" * 5000, "levels of nesting"),
        ("a," * 30_000, "columns"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "archives inside"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "file",
)
def test_a_bad_file_is_named_with_its_cause_and_loads_nothing(space, content, words):
    ran = load(space, content)
    assert ran.status == 1 and "inbox/file.dat" in ran.err and words in ran.err
    assert space.json("loads") == []


def test_an_archive_that_unpacks_too_far_is_refused(space, monkeypatch):
    monkeypatch.setattr(formats, "MAX_READ_BYTES", 10_000)
    for content in (gzip.compress(b"0" * 20_000), zipped(a=b"0" * 20_000)):
        assert "once unpacked" in load(space, content).err


def test_skipped_rows_are_counted_and_a_bare_header_is_a_warning(space):
    ran = load(space, CSV + "Bond funds\n2024-01-17,A,N.A.\n2024-01-18,A,--")
    assert "skipped 3 rows (headings or footers: 1; without a nav: 2)" in ran.out
    ran = load(space, "date,fund,nav\n")
    assert ran.status == 0 and "no rows" in ran.out


def test_a_dry_run_explains_and_stores_nothing(space):
    space.write("a.csv", SAVED["German"])
    assert 'nav from "Anteilswert (EUR)"' in space.ok("ingest", "--dry-run")
    assert not (space.root / "navproof.duckdb").exists()
