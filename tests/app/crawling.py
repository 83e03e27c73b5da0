"""Following the app's own links, as far as they lead."""

from collections import Counter
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlsplit


class Page(HTMLParser):
    """Its `links`, the `actions` to which its buttons post, and its `tags` with their attributes."""

    def __init__(self, html):
        super().__init__()
        self.links, self.actions, self.tags, self._action = [], set(), [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.tags.append((tag, given))
        if tag == "a" and given.get("href", "").startswith("/"):
            self.links.append(given["href"].partition("#")[0])
        if tag == "form":
            self._action = given.get("action") if given.get("method") == "post" else None
        if tag == "button" and self._action and given.get("type") != "button":
            self.actions.add(given.get("formaction", self._action))

    def handle_endtag(self, tag):
        if tag == "form":
            self._action = None


def crawled(client, each=1, skipped=("/report", "/plan/workbook")):
    """Every page by its address, up to `each` of one shape. A link that fails fails the test."""
    pages, waiting, shapes = {}, ["/"], Counter()
    while waiting:
        path, query = urlsplit(address := waiting.pop(0))[2:4]
        given = dict(parse_qsl(query))
        shape = (path, given.get("do"), *sorted(given))
        is_varied = len(given) > 1 and {"sort", "in", "by", "kind"} & set(given)
        if address in pages or path in skipped or is_varied or shapes[shape] >= each:
            continue
        shapes[shape] += 1
        response = client.session.get(client.url + address)
        assert response.status_code == 200, address
        pages[address] = Page(response.text if "content-disposition" not in response.headers else "")
        waiting += pages[address].links
    return pages
