"""Currencies: their codes, their minor units, their signs, and how a pair of them is named."""

import re


def _codes(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Those that are widely traded. A pair's name needs one of them, so that a six-letter ticker stays a ticker.
_TRADED = _codes(
    "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN MYR "
    "NOK NZD PHP PLN RON RUB SAR SEK SGD THB TRY TWD USD ZAR"
)
CURRENCIES = _TRADED | _codes(
    "AFN ALL AMD ANG AOA AWG AZN BAM BBD BDT BHD BIF BMD BND BOB BSD BTN BWP BYN BZD CDF CRC CUP CVE DJF "
    "DOP DZD EGP ERN ETB FJD FKP GEL GHS GIP GMD GNF GTQ GYD HNL HRK HTG IQD IRR JMD JOD KES KGS KHR KMF "
    "KPW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MZN NAD NGN NIO "
    "NPR OMR PAB PEN PGK PKR PYG QAR RSD RWF SBD SCR SDG SHP SLE SOS SRD SSP STN SVC SYP SZL TJS TMT TND "
    "TOP TTD TZS UAH UGX UYU UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZMW ZWG"
)
# A series with one of these names is more likely an exchange rate than a share. NOK is also Nokia.
RARELY_TICKERS = _TRADED - {"COP", "IDR", "NOK", "PHP", "SAR"}
# Those whose pairs have FRTB's shortest liquidity horizon.
_LIQUID = _codes("AUD BRL CAD CHF CNY EUR GBP HKD INR JPY KRW MXN NOK NZD RUB SEK SGD TRY USD ZAR")

_MINOR_UNITS = {
    "GBX": "GBP",
    "ZAC": "ZAR",
    "ZAX": "ZAR",
    "ILA": "ILS",
    "USX": "USD",
    "USC": "USD",
    "KWF": "KWD",
}
_IN_THOUSANDTHS = {"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"}
_DOLLARS = frozenset({"USD", "AUD", "CAD", "HKD", "NZD", "SGD", "TWD", "MXN", "ARS", "BRL", "CLP", "COP"})
_KRONER = frozenset({"SEK", "NOK", "DKK", "ISK"})
_AMBIGUOUS_SIGNS = {"$": _DOLLARS, "¥": frozenset({"JPY", "CNY", "CNH"}), "kr": _KRONER, "kr.": _KRONER}
_CLEAR_SIGNS = {
    **{"US$": "USD", "HK$": "HKD", "NZ$": "NZD", "A$": "AUD", "C$": "CAD", "R$": "BRL", "S$": "SGD"},
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "₪": "ILS"},
    **{"zł": "PLN", "Kč": "CZK", "Ft": "HUF", "Fr.": "CHF"},
}
_PAIR = re.compile(r"([A-Z]{3})[/_. -]?([A-Z]{3})(?:=X|=| CURNCY)?")
_YAHOO_DOLLAR_RATE = re.compile(r"([A-Z]{3})=X")


def major_unit(code: str) -> tuple[str, float]:
    """The currency, and the size of the quoted unit in it: pence are 0.01 GBP.

    Vendors write a minor unit with a code of its own, like GBX, or with a small last letter, like GBp.
    """
    currency = _MINOR_UNITS.get(code.upper(), code.upper())
    is_minor = code.upper() in _MINOR_UNITS or re.fullmatch("[A-Z]{2}[a-z]", code)
    if not is_minor:
        return currency, 1.0
    return currency, 0.001 if currency in _IN_THOUSANDTHS else 0.01


def code_of(text: str) -> str | None:
    """The code behind a code, or behind a sign that only one currency has."""
    is_code = re.fullmatch("[A-Za-z]{3}", text) and text not in _AMBIGUOUS_SIGNS
    return text if is_code else _CLEAR_SIGNS.get(text)


def may_mean(text: str, currency: str) -> bool:
    """Whether a code or a sign can stand for a currency."""
    code = code_of(text)
    return major_unit(code) == (currency, 1.0) if code else currency in _AMBIGUOUS_SIGNS.get(text, ())


def rate_name(name: str) -> tuple[str, str] | None:
    """The two codes in a name like EURUSD, whose price is that of the first in the second."""
    if yahoo := _YAHOO_DOLLAR_RATE.fullmatch(name.upper()):
        return "USD", yahoo[1]
    match = _PAIR.fullmatch(name.upper())
    return (match[1], match[2]) if match else None


def currency_pair(name: str) -> tuple[str, str] | None:
    """The two currencies in a name like EURUSD, if both codes are currencies and one is widely traded."""
    pair = rate_name(name)
    return pair if pair and CURRENCIES.issuperset(pair) and not _TRADED.isdisjoint(pair) else None


def liquidity_horizon(one: str, other: str) -> int:
    """FRTB's liquidity horizon for a pair: 10 days if both are liquid, and otherwise 20 (MAR33.12)."""
    return 10 if {one, other} <= _LIQUID else 20


def checked_code(code: str) -> str:
    """A currency as the configuration must give it."""
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError('give three capital letters, like "EUR".')
    return code
