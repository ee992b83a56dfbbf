"""The words of files of holdings and of trades, beyond those that all inputs share."""

import re

from tasks.ingest.cells.vocabulary import CLOSE, INSTRUMENT, words
from tasks.settings.sources import Side

# Titles that name a column only where none of its usual words does.
OTHER_TITLES = {
    "book": words(
        "account number, account no, account id, account name, account code, portfolio id, portfolio name, "
        "portfolio code, fund, fund id, fund code, fund ticker, depot, konto, compte, cuenta, rekening"
    ),
    "instrument": words(
        "symbool, simbool, identifier, security identifier, security code, holding ticker, issuer ticker, "
        "investment name, product, produkt, produit, producto, prodotto, security description, description, "
        "company, holding, investment, bezeichnung"
    ),
    "quantity": words(
        "shares held, number of shares, no of shares, share quantity, quantity held, units held, "
        "number of units, position quantity, nominal, nominale, par, par value, face, face value, face "
        "amount, position, holding, holdings, bestand, filled, filled quantity"
    ),
    "value": words(
        "market value base, base market value, value base, base value, mkt val, mkt value, current value, "
        "total value, position value, closing value, fair value, valuation, kurswert, valorisation, "
        "valor de mercado, controvalore, marktwaarde"
    ),
}
NAMES = INSTRUMENT + OTHER_TITLES["instrument"]
KINDS = words("asset class, asset type, security type, instrument type, category, anlageklasse")
PRICE = CLOSE + words("share price, unit price, market price, current price, mark price, mark, nav")
WEIGHT = words("weight, weight %, % weight, weighting, % of net assets, % of fund, % of nav, gewichtung")
NOTIONAL = words("notional value, notional, notional amount")
# Beside one of these, a plain "Currency" is that of the amounts.
QUOTED_IN = words(
    "market currency, local currency, local ccy, trading currency, price currency, quote currency, "
    "instrument currency, security currency"
)
OTHER_CURRENCY = re.compile("base|report|account|fund|portfolio|settl|fee|comm|cost|risk|underl")
OTHER_DATE = re.compile(
    "matur|expir|accru|div|pay|settl|purchas|acqui|open|issue|incept|coupon|call|deliver|valuedate|valuta|fallig"
)

ACTION = words("action, transaction type, transaction, trans code, activity, order type, trade type, type")
OPINION = re.compile("rating|recommend|analyst|consensus|signal")
# Only a list of trades has these.
OF_TRADES = words(
    "commission, commissions, commission fees, fees & comm, trade id, order id, execution id, fill id, "
    "transaction id, transaction type, proceeds, trade price, execution price, fill price"
)
TRADE_DATE = words("trade date, transaction date, execution date, run date, activity date, t/d")
# Unlike an order's, each of these is of one trade.
TRADE_ID = words("trade id, execution id, exec id, fill id")

# The patterns below are of words in lower case, with single spaces between them.
# A column with such a title is not taken to hide the side, unless it speaks of sales.
NEVER_A_SIDE = re.compile(
    r"\b(price|fees?|comm|commissions?|tax|taxes|pnl|p l|gain|profit|balance|currency|ccy|multiplier)\b|"
    r"\b(exchange|venue|broker|counterparty|trader|strategy|sector|country|notes?|comments?|source|status|"
    r"time|(order|trade|transaction|execution|fill) id)$"
)
_ORDER = "(you )?((market|limit|stop) )*"
BOUGHT = re.compile(
    rf"{_ORDER}(buy|bought|bot|bto|btc|purchase|(short )?cover|reinvest(ment)?|kauf|achat|compra|acquisto|"
    r"(aan)?koop)\b"
)
SOLD = re.compile(
    rf"{_ORDER}(sell|sold|sld|sto|stc|sale|verkauf|vente|venta|venda|vendita|verkoop)\b|short s[ae]l"
)
SIDE_CODES: dict[str, Side] = {
    **dict.fromkeys(("b", "bc"), "buy"),
    **dict.fromkeys(("s", "ss"), "sell"),
    **dict.fromkeys(("long", "l"), "long"),
    "short": "short",
}
TAKEN_BACK = re.compile(
    r"\b(cancel\w*|cxl|ca$|storn\w*|annul\w*|anula\w*|revers(al|ed)|correction|bust(ed)?|void(ed)?|undo|"
    r"rejected|failed|expired$|pending$)\b"
)
# Only the words that leave no doubt. A deposit may be of shares, and an exercise may deliver them.
NO_TRADE: dict[Side, re.Pattern[str]] = {
    "none": re.compile(
        r"((cash|ordinary|qualified) )?(dividend[es]?|interest|coupon)( (cash|ordinary|dividend))?"
    ),
    "expiry": re.compile(r"(option )?(expired|expiry|expiration)"),
    "split": re.compile(r"((stock|share|forward) )?split"),
}
REVERSE_SPLIT = re.compile(r"reverse (stock )?split")

CASH = re.compile(
    r"(?<![a-z])(cash|money market|sweep|pending activity|bank ?account|deposits?|margin balance|kasse|"
    r"barbestand|guthaben|liquidites|especes|efectivo|liquidita|contanten)(?![a-z])"
)
CURRENCY_NAMES = {
    "us dollar": "USD",
    "u.s. dollar": "USD",
    "euro": "EUR",
    "euro currency": "EUR",
    "japanese yen": "JPY",
    "pound sterling": "GBP",
    "british pound": "GBP",
    "swiss franc": "CHF",
    "canadian dollar": "CAD",
    "australian dollar": "AUD",
    "hong kong dollar": "HKD",
}
