"""The words that headers and cells use, in the main European languages."""

import re
import unicodedata
from functools import lru_cache

from tasks.portfolio.option_symbols import unpadded

CURRENCY_CODES = (
    "USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BGN|TRY|RUB|CNY|CNH|HKD|SGD|KRW|TWD|INR|"
    "IDR|MYR|THB|PHP|BRL|MXN|CLP|COP|ARS|ZAR|ILS|AED|SAR"
)

_UNIT = "|".join([CURRENCY_CODES, "ZAc|ILA|US[$]|[$€£¥]"])
_DECORATION = re.compile(
    rf"^\d+[a-z]?\. |(?<=\w)[\s_]*[(\[](?:in )?(?:{_UNIT}|utc|gmt|[dmy]+\W[dmy]+\W[dmy]+)[)\]]$"
    rf"|(?<=\w)[\s_]+(?:in )?(?:{_UNIT})$",
    re.I,
)
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "%": "pct"})


def currencies_in(header: str) -> set[str]:
    """The currency that `key` leaves out: EUR for 'Fees (eur)', and pence for 'Close (GBp)'."""
    found = re.findall(_UNIT, " ".join(_DECORATION.findall(header)), re.I)
    return {text if text[:2].isupper() else text.upper() for text in found}


def plain_name(name: str) -> str:
    """A name in its one spelling: an accent may be stored in two ways, and an option's symbol be padded."""
    return unpadded(unicodedata.normalize("NFC", name))


def fold(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=65_536)
def key(header: str) -> str:
    """A header without case, accents, punctuation and currency: adjclose for 'Adj. Close ($)'."""
    return re.sub(r"[\W_]+", "", fold(_DECORATION.sub("", header)))


def words(text: str) -> tuple[str, ...]:
    """The keys of a comma-separated list, in its order, which is that of preference."""
    return tuple(dict.fromkeys(key(word.strip()) for word in text.split(",")))


DATE = words(
    "date, dates, as of, as of date, trade date, trading date, trading day, business date, cob, cob date, "
    "price date, position date, pnl date, valuation date, nav date, report date, effective date, "
    "observation date, exchange date, datadate, caldt, dlycaldt, datetime, timestamp, time period, "
    "datum, handelstag, stichtag, fecha, data, dato, päivä, päivämäärä, дата, ημερομηνία, tarih, 日付, 日期, "
    "基準日, 年月日, 交易日期, 날짜, 일자, "
    "date time utc, gmt time, local time, open time, time, day, dt, period, tag, jour, día, séance"
)
TIME = words("time, zeit, uhrzeit, heure, hora, ora, tijd, czas, godzina, tid, время")
INSTRUMENT = words(
    "instrument, ticker, tickers, symbol, symbols, instrument id, ticker symbol, security, security id, ric, "
    "tic, asset, stock, instrumento, strumento, symbole, símbolo, simbolo, wertpapier, titre, titolo, walor, "
    "тикер, инструмент, isin, cusip, sedol, wkn, permno, series id, contract, pair, currency pair, "
    "instrument name, security name, name, code, nom, nombre, nome, naam, nazwa"
)
ADJUSTED = words(
    "adj close, adjusted close, close adj, close adjusted, adjusted, adj price, adjusted price, price adj, "
    "adjusted closing price, adj close price, adjusted close price, adj last, bereinigter schlusskurs, "
    "schlusskurs bereinigt, adj schluss, clôture ajustée, cours ajusté, cours de clôture ajusté, "
    "cierre ajustado, precio ajustado, chiusura aggiustata, chiusura rettificata, fechamento ajustado, "
    "aangepaste slotkoers"
)
CLOSE = words(
    "close, price, closing price, close price, closing, close/last, last, last price, px last, px close, "
    "settle, settlement, settlement price, px settle, official close, unadjusted close, prc, prccd, dlyprc, "
    "obs value, "
    "schluss, schlusskurs, kurs, preis, zuletzt, letzter, clôture, cours de clôture, dernier, cours, prix, "
    "fermeture, cierre, precio de cierre, último, precio, chiusura, prezzo, prezzo di chiusura, fechamento, "
    "fecho, preço, slot, slotkoers, koers, laatste, prijs, zamknięcie, kurs zamknięcia, ostatnio, cena, "
    "stängningskurs, slutkurs, senaste, sluttkurs, lukkekurs, päätöskurssi, цена, закрытие, 終値, 收盘, "
    "收盘价, 收盤價, 종가"
)
# A price only where the file has nothing better.
LEVEL = words(
    "value, rate, level, index level, index value, mid, px mid, mid price, nav, px, spot, fixing, "
    "wert, valeur, valor, valore, waarde, wartość"
)
VOLUME = words(
    "volume, vol, px volume, turnover, open interest, volumen, umsatz, stück, volumi, wolumen, obrót, "
    "объём, dividends, stock splits, capital gains"
)
NOT_A_CLOSE = VOLUME + words(
    "open, high, low, bid, ask, offer, px open, px high, px low, px bid, px ask, open price, high price, "
    "low price, bid price, ask price, prev close, previous close, vwap, change, change %, % change, return, "
    "returns, ret, log return, daily return, quantity, pnl, reported, eröffnung, erster, hoch, tief, "
    "ouverture, ouv, plus haut, plus bas, apertura, máximo, mínimo, massimo, abertura, máxima, mínima, "
    "hoog, laag, otwarcie, najwyższy, najniższy"
)
PRICE_WORDS = frozenset(ADJUSTED + CLOSE)
# What a column of one instrument's day may be.
FIELD_WORDS = PRICE_WORDS | frozenset(NOT_A_CLOSE)
RETURN = words(
    "return, returns, ret, dlyret, daily return, total return, log return, change %, % change, rendite"
)
# The Center for Research in Security Prices marks a midpoint of bid and ask with a minus sign.
SIGNED_PRICE = words("prc, dlyprc")
CURRENCY = words("currency, ccy, curr, crncy, währung, devise, divisa, moneda, valuta, moeda, waluta")
SIDE = words("side, direction, long/short, l/s, buy/sell, b/s, sign, richtung, sens")
TOTAL = words(
    "total, totals, grand total, subtotal, sum, count, rows, row count, records, average, mean, min, max, "
    "highest, lowest, summe, gesamt, insgesamt, somme, totale, totaal, suma, razem, summa, итого"
)

SYNONYMS = {
    "date": DATE,
    "instrument": INSTRUMENT,
    "book": words(
        "book, book name, book id, trading book, portfolio, desk, account, buch, portefeuille, livre, "
        "cartera, libro, portafoglio, carteira, boek, portfel, księga, портфель"
    ),
    "quantity": words(
        "quantity, qty, units, shares, contracts, menge, anzahl, stück, stückzahl, quantité, cantidad, "
        "quantità, quantidade, aantal, ilość, antal, количество"
    ),
    "value": words("value, market value, exposure, wert, marktwert, valeur, valor, valore, waarde, wartość"),
    "reported": words(
        "reported, reported pnl, reported p&l, pnl, p&l, profit and loss, guv, ergebnis, résultat"
    ),
    "pnl": words("pnl, p&l, profit and loss, guv"),
    "var": words("var, value at risk"),
    "es": words("es, expected shortfall, cvar"),
    "fees": words("fees, fee, gebühren, frais, tarifas, spese, taxas, kosten, opłaty"),
    "commissions": words(
        "commissions, commission, provisionen, provision, comisiones, commissioni, comissões, prowizje"
    ),
    "net_interest": words(
        "net interest, net interest income, nii, zinsen, intérêts, intereses, interessi, odsetki"
    ),
    "reserves": words("reserves, reserve, reserven, reservas, riserve, rezerwy"),
    "intraday": words("intraday, intraday pnl, intraday p&l, intraday trading, intradía"),
    "currency": CURRENCY,
    "multiplier": words(
        "multiplier, contract size, point value, multiplikator, multiplicateur, multiplicador, "
        "moltiplicatore, mnożnik"
    ),
    "type": words("type, instrument type, typ, tipo"),
    "returns": words("returns, return type"),
    "calendar": words("calendar, kalender, calendrier, calendario, kalendarz"),
    "maturity": words("maturity, maturity date, expiry, expiry date, expiration, expiration date"),
    "start": words("start, start date, effective date"),
    "coupon": words("coupon, coupon rate, fixed rate"),
    "frequency": words("frequency, coupon frequency"),
    "strike": words("strike, strike price"),
    "right": words("right, put/call, call/put"),
    "exercise": words("exercise, exercise style"),
    "action": words("action, aktion, acción, azione, ação, actie, akcja"),
    "reason": words("reason, grund, begründung, raison, motif, motivo, reden, powód"),
}

MISSING = frozenset(
    {
        "",
        ".",
        "..",
        "...",
        "-",
        "--",
        "---",
        "–",
        "—",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "nat",
        "<na>",
        "null",
    }
    | {"none", "nil", "missing", "no data", "\\n", "nd", "n/d", "n.d.", "n/v", "n.v.", "k.a.", "b/d", "brak"}
)
# A spreadsheet's "not available". Bloomberg adds a reason after it.
NOT_AVAILABLE = r"#(?:n/a|na$|nv$|n/v$|n/d$|n/b$)"
SPREADSHEET_ERROR = re.compile(rf"{NOT_AVAILABLE}|#.*[!?]$|#+$|#UNCALCULATED", re.I)
