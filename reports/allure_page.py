"""Changes to the page that Allure renders, for which it has no options."""

import base64
import json
import re
from pathlib import Path

_ANALYTICS = re.compile(
    rb'<script async src="https://www\.googletagmanager\.com/[^"]*"></script>\s*'
    rb"<script>\s*window\.dataLayer.*?</script>",
    re.DOTALL,
)
_TREE = re.compile(rb'd\("widgets/(?:default/)?tree\.json","([^"]*)"\)')
_MOST_RESULTS_SHOWN_OPEN = 300
_CHARSET = b'<meta charset="utf-8">'
_HEAD = b"""
<meta http-equiv="Content-Security-Policy"
      content="default-src data: blob: 'unsafe-inline' 'unsafe-eval'">
<style>
/* The environment's entries wrap, instead of being cut short. */
[data-testid="metadata-item"] { margin-bottom: 4px }
[data-testid="metadata-item-value"] * { white-space: normal !important; height: auto !important }
/* Steps are not timed. */
[data-testid="test-result-step-title"] + div > span { display: none }
</style>
<script>
// Allure opens with a jump to the first result, past the title and the verdict.
addEventListener("scroll", (event) => { event.target.scrollTop = 0 }, {capture: true, once: true});
// It also folds every group that passed, and a reviewer has to read those too.
try { localStorage.setItem("expandedTrees", JSON.stringify(%b)) } catch {}
</script>
"""
# Allure's own links cannot lead to a file beside the report.
_LINK = (
    '<a href="{}" style="position:fixed;bottom:56px;right:16px;z-index:99;padding:6px 12px;'
    'border-radius:6px;background:#0550ae;color:#fff;font:600 14px sans-serif">Open the {}</a>'
)


def finish_page(page: bytes, document: Path | None = None) -> bytes:
    """Without analytics, forbidden any network request, and opening on what a reviewer needs."""
    head = _HEAD % json.dumps(_groups_to_open(page)).replace("<", "\\u003c").encode()
    if document:
        link = _LINK.format(document.name, document.stem).encode()
        page = re.sub(rb"<body[^>]*>", lambda body: body[0] + link, page, count=1)
    return _ANALYTICS.sub(b"", page).replace(_CHARSET, _CHARSET + head, 1)


def _groups_to_open(page: bytes) -> list[str]:
    found = _TREE.search(page)
    if not found:
        return []
    tree = json.loads(base64.b64decode(found[1]))
    return list(tree["groupsById"]) if len(tree["leavesById"]) <= _MOST_RESULTS_SHOWN_OPEN else []
