"""Made-up holdings in the layouts of brokers and funds. Each holds 1,000 AAA at 100 and 2,000 BBB at 50."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tasks.settings.calendars import Calendar
from tests.support.folder import workbook

DAY = "2025-01-10"
SHARES = {"AAA": 1000, "BBB": 2000}
SMALL_PRINT = "These figures are made up for a test, and nobody should rely on them for any purpose at all."


class Export(NamedTuple):
    name: str
    content: str | bytes
    book: str
    others: dict[str, float]  # beside the two shares
    options: dict | None = None


def prices():
    """A year and more of made-up closes, which end at those of the exports."""
    days = Calendar().days(np.datetime64("2023-11-01"), np.datetime64(DAY))
    walks = np.exp(np.random.default_rng(3).normal(0, 0.01, (len(days), 3)).cumsum(axis=0))
    frame = pd.DataFrame(
        walks / walks[-1] * [100, 50, 20], pd.DatetimeIndex(days, name="date"), ["AAA", "BBB", "CCC"]
    )
    return frame.round(2)


EXPORTS = {
    "a fund with a title, cash and a future": Export(
        "MADE_holdings.csv",
        'Made-up Index Fund\nFund Holdings as of,"Jan 10, 2025"\nInception Date,"May 15, 2000"\n'
        'Shares Outstanding,"1,000,000.00"\nCash,"-"\n\u00a0\n'
        "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,Currency,FX "
        "Rate,Market Currency,Accrual Date\n"
        '"AAA","ALPHA INC","Energy","Equity","100,000.00","49.6","100,000.00","1,000.00","100.00","USD",'
        '"1.00","USD","-"\n'
        '"BBB","BETA INC","Energy","Equity","100,000.00","49.6","100,000.00","2,000.00","50.00","USD",'
        '"1.00","USD","-"\n'
        '"XFUND","MADE-UP TREASURY FUND","Cash and/or Derivatives","Money '
        'Market","900.00","0.4","900.00","900.00","1.00","USD","1.00","USD","-"\n'
        '"USD","USD CASH","Cash and/or Derivatives","Cash","700.00","0.3","700.00","700.00","100.00","USD",'
        '"1.00","USD","-"\n'
        '"ZZH5","INDEX FUTURE MAR 25","Cash and/or '
        'Derivatives","Futures","0.00","0.00","600.00","1.00","12.00","USD","1.00","USD","-"\n\u00a0\n'
        f'"{SMALL_PRINT}\n\nSo it goes on, for a second paragraph."\n',
        "MADE_holdings",
        {"USD": 1600, "ZZH5": 1},
    ),
    "a workbook with weights and no values": Export(
        "holdings-daily-made.xlsx",
        workbook(
            holdings=[
                ["Fund Name:", "Made-up Trust"],
                ["Ticker Symbol:", "MADE"],
                ["Holdings:", "As of 10-Jan-2025"],
                [],
                [
                    "Name",
                    "Ticker",
                    "Identifier",
                    "SEDOL",
                    "Weight",
                    "Sector",
                    "Shares Held",
                    "Local Currency",
                ],
                ["ALPHA INC", "AAA", "000000101", "2000001", 49.9, "-", 1000, "USD"],
                ["BETA INC", "BBB", "000000202", "2000002", 49.9, "-", 2000, "USD"],
                ["US DOLLAR", "-", "999USDZ92", "-", 0.2, "-", 400.5, "USD"],
                [],
                [SMALL_PRINT],
            ]
        ),
        "holdings-daily-made",
        {"USD": 400.5},
    ),
    "a fund with lines without a ticker": Export(
        "MADE.csv",
        'date,fund,company,ticker,cusip,shares,"market value ($)","weight (%)"\n'
        '01/10/2025,MADE,"ALPHA INC",AAA,000000101,"1,000","$100,000.00",49.75%\n'
        '01/10/2025,MADE,"BETA INC",BBB,000000202,"2,000","$100,000.00",49.75%\n'
        '01/10/2025,MADE,"MADE-UP TRSY OBLIG 468",,X9USDMADE,"800","$800.25",0.40%\n'
        f'01/10/2025,MADE,"GAMMA WARRANTS",,000000303,"4,000","$200.00",0.10%\n"{SMALL_PRINT}"\n',
        "MADE",
        {"USD": 800.25, "000000303": 4000},
        {"date_format": "%m/%d/%Y"},
    ),
    "a broker with two names a column, and a total": Export(
        "Individual-Positions-2025-01-11-093012.csv",
        '"Positions for account Individual ...123 as of 09:30 AM ET, 2025/01/11"\n""\n'
        '"Symbol","Description","Qty (Quantity)","Price","Price Chng % (Price Change %)","Mkt Val (Market '
        'Value)","Cost Basis","Ex-Div (Ex-Dividend Date)","Ratings","% of Acct (% of Account)","Security '
        'Type",\n'
        '"AAA","ALPHA INC","1,000","$100.00","1.1%","$100,000.00","$80,000.00","12/13/2024","B","49%",'
        '"Equity",\n'
        '"BBB","BETA INC","2,000","$50.00","1.3%","$100,000.00","$90,000.00","12/20/2024","B","49%",'
        '"Equity",\n'
        '"Cash & Cash Investments","--","--","--","--","$1,250.00","--","--","--","2%","Cash and Money '
        'Market",\n"Account Total","--","--","--","--","$201,250.00","$170,000.00","--","--","--","--",\n',
        "Individual-Positions",
        {"USD": 1250},
    ),
    "a broker with lots, a sweep fund and the date below": Export(
        "Portfolio_Positions.csv",
        "\ufeffAccount Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,"
        "Total Gain/Loss Dollar,Percent Of Account,Cost Basis Total,Type\n"
        "Z100,Individual,MADXX**,HELD IN MONEY MARKET,,,$1520.10,,0.75%,,Cash,\n"
        "Z100,Individual,AAA,ALPHA INC,400,$100.00,$40000.00,+$100.00,19.85%,$39900.00,Cash,\n"
        "Z100,Individual,AAA,ALPHA INC,600,$100.00,$60000.00,-$100.00,29.78%,$60100.00,Margin,\n"
        "Z100,Individual,BBB,BETA INC,2000,$50.00,$100000.00,+$0.00,49.63%,$100000.00,Cash,\n"
        f'Z100,Individual,Pending Activity,,,,-$20.10,,,,,\n\n"{SMALL_PRINT}"\n\n'
        '"Date downloaded Jan-10-2025 6:21 p.m ET"\n',
        "Z100",
        {"USD": 1500},
    ),
    "a broker with its transactions below": Export(
        "OfxDownload.csv",
        "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
        "1110,ALPHA FUND,AAA,1000,100.00,100000.00,\n1110,TOTAL BETA MARKET,BBB,2000,50.00,100000.00,\n"
        "1110,MADE-UP FEDERAL MONEY MARKET,MADXX,12.5,1,12.5,\n\n\n\n"
        "Account Number,Trade Date,Settlement Date,Transaction Type,Investment Name,Symbol,Shares,Share "
        "Price,Net Amount,\n1110,12/23/2024,12/24/2024,Reinvestment,ALPHA "
        "FUND,AAA,3.5,100.0,-350.0,\n1110,11/20/2024,11/21/2024,Buy,TOTAL BETA "
        "MARKET,BBB,200,50.0,-10000.0,\n",
        "1110",
        {"USD": 12.5},
        {"date": DAY},
    ),
    "a broker whose amounts are quantities": Export(
        "Portfolio 10.01.2025.csv",
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in USD\n"
        'CASH & CASH FUND (USD),,,,USD,"150,00","150,00"\n'
        '"ALPHA, INC",AAA,1000,"100,00",USD,"100000,00","100000,00"\n'
        'BETA INC,BBB,2000,"50,00",USD,"100000,00","100000,00"\n',
        "Portfolio",
        {"USD": 150},
    ),
    "a custodian with subtotals": Export(
        "custody/20250110.csv",
        "Security;Long/Short;Units Held;Market Value\nEnergy\nAAA;Long;1.000;100.000,00\n;;;100.000,00\n"
        "Utilities\nBBB;Long;2.000;100.000,00\nCCC;Short;500;10.000,00\nSubtotal;;2.500;110.000,00\n"
        "Grand Total;;3.500;210.000,00\n",
        "custody",
        {"CCC": -500},
    ),
}
