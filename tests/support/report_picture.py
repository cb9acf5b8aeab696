"""Remake the README's picture from the demo's second night: cd tests && python -m support.report_picture"""

import tempfile
from pathlib import Path

from almflow.flows.cli import main
from support.browser import open_browser, visit

PICTURE = Path(__file__).parents[2] / "docs" / "report.png"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        assert main(["demo", folder, "--untracked"]) == 0
        assert main(["run", "-c", f"{folder}/almflow.toml", "--untracked", "--date", "2026-01-31"]) == 0
        report = max(Path(folder).glob("out/runs/*/report.html"))
        with open_browser() as browser, visit(browser, report.as_uri()) as seen:
            table = seen.page.locator("#movements table").first.bounding_box()
            clip = {"x": 0, "y": 0, "width": 1180, "height": table["y"] + table["height"] + 6}
            seen.page.screenshot(path=PICTURE, full_page=True, clip=clip)
