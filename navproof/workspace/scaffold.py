"""`navproof init`: a new workspace, with commented settings and an example of each kind of file."""

from pathlib import Path

from navproof.errors import UsageError
from navproof.workspace.folder import SETTINGS_FILE

_SETTINGS = """\
# Settings for navproof. Every key is described in its manual, in docs/settings.md.

[defaults]                  # Any fund key. A fund with no table of its own gets these, and no mail.
# benchmark = "INDEX"       # An index in index_weights or index_levels.
# risk_free = "BILLS"       # A series in rates; or a flat rate, as risk_free_pct = 3.5.
linking = "carino"

# [funds.ALPHA]
# name = "Alpha Equity Fund"
# category = "equity"       # equity, bond, mixed, money-market or alternative
# currency = "USD"
# expense_ratio_pct = 0.75
# board = ["board@example.org"]
# send = "monthly"          # or nightly, quarterly, never

# [boards.trust]            # One pack for several funds.
# members = ["chair@example.org"]
# funds = ["ALPHA", "BETA"]

[schedule]                  # When `navproof serve` runs a night.
cron = "30 2 * * *"
timezone = "UTC"

[mail]                      # Without a host, messages are written to outbox/.
# from = "reports@example.org"
# compliance = ["compliance@example.org"]
# host = "smtp.example.org" # The password comes from NAVPROOF_SMTP_PASSWORD.
# port = 587
# security = "starttls"     # or tls, none

[report]
# firm = "Example Asset Management"
# logo = "logo.png"

# [[sources]]               # For what a file does not say. `navproof setup` writes these.
# match = "custodian/*.csv" # Relative to inbox/.
# kind = "holdings"
# fund = "ALPHA"
# columns = { security = "ticker" }
"""

_EXAMPLES = {
    "navs": """date,fund,nav,distribution,split
2024-01-31,ALPHA,100.00,,
2024-02-29,ALPHA,102.31,,
2024-03-28,ALPHA,103.95,0.50,""",
    "fund_returns": """date,fund,return
2024-02-29,BETA,0.0071
2024-03-31,BETA,-0.0024""",
    "distributions": """date,fund,distribution,split
2024-02-15,ALPHA,0.10,
2024-03-15,ALPHA,0.10,""",
    "holdings": """date,fund,security,weight
2024-01-31,ALPHA,AAA,0.60
2024-01-31,ALPHA,BBB,0.25
2024-01-31,ALPHA,CCC,0.10
2024-01-31,ALPHA,CASH,0.05""",
    "index_weights": """date,index,security,weight
2024-01-31,INDEX,AAA,0.40
2024-01-31,INDEX,BBB,0.30
2024-01-31,INDEX,CCC,0.30""",
    "index_levels": """date,index,level
2024-01-31,INDEX,1000.0
2024-02-29,INDEX,1016.0
2024-03-28,INDEX,1035.9""",
    "index_returns": """date,index,return
2024-02-29,BONDS,-0.0051
2024-03-31,BONDS,0.0042""",
    "prices": """date,security,price,dividend,split
2024-01-31,AAA,50.00,,
2024-02-29,AAA,52.00,,
2024-03-28,AAA,26.65,,2
2024-01-31,BBB,20.00,,
2024-02-29,BBB,19.80,,
2024-03-28,BBB,19.90,0.20,""",
    "dividends": """date,security,dividend,split
2024-02-15,AAA,0.25,
2024-02-20,BBB,0.05,""",
    "security_returns": """date,security,return
2024-02-29,CCC,0.010
2024-03-28,CCC,0.016""",
    "securities": """security,sector,name,currency,country
AAA,Technology,Example Software,USD,United States
BBB,Energy,Example Oil,USD,Canada
CCC,Technology,Example Chips,USD,United States""",
    "funds": """fund,name,peer_group,house,category,report
BETA,Beta Bond Fund,short-bond,Example Asset Management,bond,true
GAMMA,Gamma Balanced Fund,balanced,Example Asset Management,mixed,true""",
    "bonds": """security,coupon_pct,maturity,frequency,day_count,issuer
GOV2030,4.0,2030-02-15,2,ACT/ACT,Government
CORP2028,5.25,2028-06-01,2,30/360,Example Oil""",
    "curves": """date,curve,years,rate
2024-01-31,GOVT,2,4.27
2024-01-31,GOVT,10,3.99""",
    "rates": """date,series,rate
2024-01-31,BILLS,5.22
2024-02-29,BILLS,5.25""",
    "fx": """date,base,quote,rate
2024-01-31,EUR,USD,1.0837
2024-02-29,EUR,USD,1.0826""",
    "segment_weights": """date,fund,segment,portfolio_weight,benchmark_weight
2024-01-31,BETA,Technology,0.65,0.70
2024-01-31,BETA,Energy,0.35,0.30""",
    "index_segment_weights": """date,index,segment,weight
2024-01-31,INDEX,Technology,0.70
2024-01-31,INDEX,Energy,0.30""",
    "segments": """date,fund,segment,portfolio_weight,portfolio_return,\
benchmark_weight,benchmark_return
2024-02-29,GAMMA,Shares,0.7,0.030,0.6,0.025
2024-02-29,GAMMA,Bonds,0.3,-0.004,0.4,-0.005
2024-03-31,GAMMA,Shares,0.7,0.012,0.6,0.018
2024-03-31,GAMMA,Bonds,0.3,0.006,0.4,0.004""",
}


def init(root: Path) -> None:
    """The examples go beside the inbox, so that invented figures are never loaded by accident."""
    if (root / SETTINGS_FILE).exists():
        raise UsageError(f"{root} is already a workspace. Nothing was changed.")
    for folder in ("inbox", "examples"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    for kind, text in _EXAMPLES.items():
        if not (path := root / "examples" / f"{kind}.csv").exists():
            path.write_text(text + "\n", encoding="utf-8")
    (root / SETTINGS_FILE).write_text(_SETTINGS, encoding="utf-8")
