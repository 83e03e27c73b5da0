import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from shelfcast.notices.sending import Notice, send
from tests.homes import add_settings, shelfcast
from tests.servers import HOST, PASSWORD_VARIABLE, need_modules

NAME = '<b>Thé</b> & "緑茶" <!channel> @everyone'


def test_a_mail_is_plain_text_and_a_name_starts_no_line(mailbox):
    assert send(Notice("Thé\r\nBcc: other@example.com", [NAME, "One\nTwo\x1b[2J"]), [mailbox.url]) == []
    [mail] = mailbox.messages
    assert (mail["Subject"], mail["Bcc"]) == ("Thé Bcc: other@example.com", None)
    assert mail.get_content_type() == "text/plain"
    assert mail.get_content().splitlines() == [NAME, "One Two [2J"]


@pytest.mark.slow
def test_in_a_chat_a_name_is_no_markup_and_calls_nobody():
    need_modules("apprise")
    posts = []

    class Chat(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer((HOST, 0), Chat) as server:
        server.timeout = 60
        (answering := threading.Thread(target=server.handle_request)).start()
        assert send(Notice("Title", [NAME]), [f"json://{HOST}:{server.server_port}/?format=html"]) == []
        answering.join()
    [text] = [post["message"] for post in posts]
    assert "&lt;b&gt;Thé" in text and "everyone" in text
    assert "@everyone" not in text and "!channel" not in text


def test_each_url_that_fails_is_told_without_its_secret_and_holds_up_no_other(mailbox, caplog):
    wrong = mailbox.url.replace(f"${{{PASSWORD_VARIABLE}}}", "wrong-secret")
    urls = [wrong, "nonsense://token-secret", mailbox.url.replace(PASSWORD_VARIABLE, "NOT_SET"), mailbox.url]
    refused, unknown, unset = send(Notice("Title", ["Text"]), urls)
    assert refused.startswith("notify.urls (number 1): E-Mail failed")
    assert "(number 2) is not a URL" in unknown and "NOT_SET, which is not set" in unset
    assert "-secret" not in refused + unknown + caplog.text
    assert len(mailbox.messages) == 1


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    [reason] = send(Notice("Title", ["Text"]), [f"json://{HOST}"])
    assert ".[notify]" in reason


def test_a_trial_needs_no_results(empty_home, mailbox):
    assert "set urls under [notify]" in shelfcast(empty_home, "notify", fails=True)
    add_settings(empty_home, f'[notify]\nurls = "{mailbox.url}"')
    assert "Sent a trial notice to 1 URL" in shelfcast(empty_home, "notify")
    assert [mail["Subject"] for mail in mailbox.messages] == ["Shelfcast, empty: a trial notice"]
    mailbox.kill()
    assert "E-Mail failed" in shelfcast(empty_home, "notify", fails=True)
