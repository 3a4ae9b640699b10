"""Reading a report as a browser and its reader would."""

import base64
import re
from html import unescape
from html.parser import HTMLParser
from pathlib import Path
from typing import NamedTuple

SVG_PREFIX = "data:image/svg+xml;base64,"
AMOUNT = r"(-?[\d,.]+(?: million| billion)?)"


class Claim(NamedTuple):
    averted: float
    total: float
    lower: float
    upper: float


def amount(text):
    digits, _, word = text.partition(" ")
    return float(digits.replace(",", "")) * {"": 1, "million": 1e6, "billion": 1e9}[word]


class Page(HTMLParser):
    """What a browser would find in a report."""

    def __init__(self, path):
        super().__init__()
        self.source = Path(path).read_text(encoding="utf-8")
        self.tags, self.addresses, self.rows, self.texts, self.inside = set(), [], [], {}, None
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href", "srcset")]
        if tag not in ("br", "code") or self.inside not in ("td", "th"):
            self.inside = tag
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.inside = None

    def handle_data(self, data):
        self.texts.setdefault(self.inside, []).append(data)
        if self.inside in ("td", "th"):
            self.rows[-1][-1] += data

    @property
    def figures(self):
        return [base64.b64decode(each.removeprefix(SVG_PREFIX)).decode() for each in self.addresses]

    def change_of(self, key):
        """The value, status, default and status of default."""
        return [row[1:] for row in self.rows if row[0].endswith(key)][-1]

    @property
    def brief(self):
        """Its text, up to the first appendix."""
        markup = self.source.partition("<body>")[2].partition('<h2 class="appendix">')[0]
        return unescape(re.sub(r"<[^>]+>", " ", markup))

    @property
    def facts(self):
        return dict(zip(self.texts["dt"], self.texts["dd"], strict=True))

    @property
    def alerts(self):
        return list(map(unescape, re.findall(r'<p class="alert">(.*?)</p>', self.source)))

    @property
    def caveats(self):
        section = self.source.partition("<h2>Caveats</h2>")[2].partition("</ul>")[0]
        return list(map(unescape, re.findall(r"<li>(.*?)(?: <small>[^<]*</small>)?</li>", section)))

    @property
    def explanations(self):
        """By code."""
        found = re.findall(r'<p class="note"><small>\[(.*?)\]</small> (.*?)</p>', self.source)
        return {code: unescape(why) for code, why in found}

    def claims(self, things):
        """Each sentence's numbers, as amounts averted, whether it says "averts" or "adds"."""
        sentence = (
            rf"(averts|adds) {AMOUNT} (?:of|to) the {AMOUNT} {things} expected [^(]*"
            rf"\((?:95% range {AMOUNT} to {AMOUNT}, )?"
        )
        claims = []
        for verb, count, total, *ends in re.findall(sentence, self.brief):
            sign = 1 if verb == "averts" else -1
            bounds = sorted(sign * amount(end or count) for end in ends)
            claims.append(Claim(sign * amount(count), amount(total), *bounds))
        return claims
