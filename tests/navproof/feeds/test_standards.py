"""Standards, as other houses than those of the reference data write them."""

import pytest
from pytest import approx


def weights(space, text):
    space.write("file.csv", text)
    space.ok("ingest")
    rows = space.stored("holdings")
    return set(zip(rows["fund"], rows["date"], strict=True)), dict(
        zip(rows["security"], rows["weight"], strict=True)
    )


INDIAN = """Example Mutual Fund
Example Flexi Cap Fund
Portfolio as on 31-Mar-2025
ISIN Number,Name Of the Instrument,Industry,Quantity,Market Value (Rs. in Lacs.),% to AUM
Equity,,,,800,80
Listed,,,,800,80
INE002A01018,Reliance,Oil,10,500,50
INE009A01021,Infosys,IT,20,300,30
,Infosys April Future,IT,-10,-150,-15
Money Market,,,,,
,Reverse Repo,,,150,15
,Sub Total,,,150,15
,Net Current Assets,,,{cash},5
Grand Total,,,,1000,100
,Top ten holdings,,,800,80
"""


def test_an_indian_portfolio_with_subtotals_on_both_sides_and_futures_beside_its_total(space):
    assert weights(space, INDIAN.format(cash=50)) == (
        {("Example Flexi Cap Fund", "2025-03-31")},
        approx({"INE002A01018": 0.5, "INE009A01021": 0.3, "CASH": 0.2}),
    )


CHINESE = """某某资产管理有限公司___示例一号资产管理计划___专用表
日期：20240329
科目代码,科目名称,数量,成本,,市值,,市值占比
,,,原币,本币,原币,本币,
1002,银行存款,,,250,,250,25
1102,股票投资,30,,600,,{shares},80
1102.01,上交所,10,,400,,500,50
1102.01.01.600036 SH,招商银行,10,,400,500,500,50
1102.81,港股通,20,,200,,300,30
1102.81.01.00700 HK,腾讯控股,20,,200,330,300,30
2206,应付管理人报酬,,,50,,50,5
资产净值,,,,800,,1000,100
"""


def test_a_chinese_valuation_table_gives_its_leaves_in_the_funds_currency(space):
    assert weights(space, CHINESE.format(shares=800)) == (
        {("示例一号资产管理计划", "2024-03-29")},
        approx({"600036": 0.5, "00700": 0.3, "CASH": 0.2}),
    )


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        (CHINESE.format(shares=900), "800.00, but their accounts to 900.00"),
        (INDIAN.format(cash=50).replace("INE009A01021,Infosys,IT,20,300,30\n", ""), "given as 1"),
    ],
)
def test_one_that_has_lost_a_line_is_refused(space, text, figures):
    space.write("file.csv", text)
    assert figures in space.run("ingest").err


def test_a_tripartite_template_in_text_with_decimal_commas(space):
    text = (
        "1_Portfolio identifying data;6_Valuation date;12_CIC code;14_Identification code;"
        "15_Type of code;17_Instrument name;24_Market valuation;26_Valuation weight\n"
        "LU01;2025-06-30;DE31;DE0007164600;1;SAP;900,50;0,9005\n"
        "LU01;2025-06-30;XT72;ACC-1;99;Bank;100,50;0,1005\n"
        "LU01;2025-06-30;XTE2;FX-7;99;EUR USD;-1,00;-0,001\n"
    )
    assert weights(space, text) == (
        {("LU01", "2025-06-30")},
        approx({"DE0007164600": 0.9005, "CASH": 0.1005, "FX-7 (derivative)": -0.001}),
    )


def position(identifier, euros, detail):
    amounts = f'<Amount ccy="USD">{2 * euros}</Amount><Amount ccy="EUR">{euros}</Amount>'
    value = f"<TotalValue>{amounts}</TotalValue>"
    return f"<Position><UniqueID>{identifier}</UniqueID>{value}{detail}</Position>"


def test_fundsxml_of_a_subfund_whose_positions_have_values_in_two_currencies(space):
    total = '<TotalNetAssetValue><Amount ccy="EUR">200</Amount></TotalNetAssetValue>'
    dated = "<NavDate>2025-06-30</NavDate>"
    text = f"""<FundsXML4><Funds><Fund><Subfunds><Subfund>
        <Names><OfficialName>Sub One</OfficialName></Names><Currency>EUR</Currency>
        <FundDynamicData>
        <TotalAssetValues><TotalAssetValue>{dated}{total}</TotalAssetValue></TotalAssetValues>
        <Portfolios><Portfolio>{dated}<Positions>
        {position("a", 150, "<Equity><Units>3</Units></Equity>")}{position("b", 50, "<Account/>")}
        </Positions></Portfolio></Portfolios></FundDynamicData></Subfund></Subfunds></Fund></Funds>
        <AssetMasterData><Asset><UniqueID>a</UniqueID>
        <Identifiers><ISIN>US5949181045</ISIN></Identifiers></Asset></AssetMasterData></FundsXML4>"""
    assert weights(space, text) == (
        {("Sub One", "2025-06-30")},
        approx({"US5949181045": 0.75, "CASH": 0.25}),
    )
