"""Sending files to the app as its script does, and waiting for its jobs."""

import uuid

from tests.homes import until


def send(client, name, content, upload=None, kind="", status=200):
    """Gives the upload's address, or why it was refused."""
    response = client.session.post(
        f"{client.url}/data/uploads/{upload or uuid.uuid4().hex}/files",
        params={"name": name, "kind": kind},
        data=content.encode(),
        headers={"content-type": "application/octet-stream"},
    )
    assert response.status_code == status, response.text
    return response.json()["go" if status == 200 else "error"]


def tried(app, address, client=None):
    """The job that has read the upload as it is now, and the page that shows it."""
    client = client or app
    for _ in ("their kinds", "their rows"):
        client.get(address)
        until(lambda: not app.site.trials.open_jobs())
    page = client.get(address).text
    return next(job for job in app.site.trials.jobs if f'value="{job.id}"' in page), page


def ended(app):
    until(lambda: not app.site.runs.open_jobs())
    return app.site.runs.jobs[-1]
