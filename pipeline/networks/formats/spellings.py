"""The ways of writing a date that belong to one language or one program, turned into common ones."""

import re

# In German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = {
    "Jan": "januar jänner janvier janv enero ene janeiro gennaio gen januari",
    "Feb": "februar février févr febrero fevereiro fev febbraio februari",
    "Mar": "märz mär mrz mars marzo março maart mrt",
    "Apr": "avril avr abril abr aprile",
    "May": "mai mayo maio maggio mag mei",
    "Jun": "juni juin junio junho giugno giu",
    "Jul": "juli juillet juil julio julho luglio lug",
    "Aug": "août agosto ago augustus",
    "Sep": "septembre septiembre setembro settembre set",
    "Oct": "oktober okt octobre octubre outubro out ottobre ott",
    "Nov": "novembre noviembre novembro",
    "Dec": "dezember dez décembre déc diciembre dic dezembro dicembre",
}
_ENGLISH = {word: month for month, words in _MONTHS.items() for word in (*words.split(), month.lower())}
# The day, a word and the year, also as Stata, SAS and web servers write them.
_WORDED = re.compile(r"(\d\d?)\.?(?: de |[-/ ])?([^\W\d_]{3,10})\.?(?: de |[-/ ])?(\d{4}|\d\d)(?:[:, ]+(.*))?")
_REWRITTEN = [
    (re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T_ ](\d\d):?(\d\d):?(\d\d)?(?!\d)"), r"\1-\2-\3 \4:\5:\6"),
    (re.compile(r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?"), r"\1-\2-\3 "),
    (re.compile(r"^(\d{4}-\d\d-\d\d)[T_ ](\d\d)[-_](\d\d)[-_](\d\d)$"), r"\1 \2:\3:\4"),
    (re.compile(r"(^| )(\d\d?) ?h ?(\d\d)$"), r"\1\2:\3"),
    (re.compile(r"(?<=\d:\d\d)(:(?!\d)| Uhr$)"), ""),
]


def in_common_spelling(text: str) -> str:
    if (found := _WORDED.fullmatch(text)) and (month := _ENGLISH.get(found[2].lower())):
        text = f"{found[1]} {month} {found[3]} {found[4] or ''}"
    for pattern, common in _REWRITTEN:
        text = pattern.sub(common, text)
    return text.strip()
