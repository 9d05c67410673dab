"""A newcomer's first minutes, in real JupyterLab."""

import shutil
import sysconfig

from lab_server import running_lab
from playwright.sync_api import expect

from qtlib.course.stills import WIDGET_VIEW

expect.set_options(timeout=90_000)


def menu(page, name, item):
    page.get_by_role("menuitem", name=name, exact=True).click()
    page.locator(".lm-Menu").get_by_text(item, exact=True).click()


def test_open_chapter_3_run_it_and_move_a_slider(page, tmp_path):
    command = shutil.which("qtlib", path=sysconfig.get_path("scripts"))
    with running_lab(command, tmp_path, "course") as server:
        page.goto(f"{server['url']}?token={server['token']}")
        notebook = page.locator(".jp-NotebookPanel:not(.lm-mod-hidden)")
        expect(notebook.locator("h1")).to_contain_text("Start here")
        # Starting the kernel changes the notebook's metadata, and closing it then asks whether to save.
        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
        discard = page.locator(".jp-Dialog button", has_text="Discard")
        page.add_locator_handler(discard, lambda: discard.click())
        menu(page, "File", "Close Tab")
        expect(notebook).to_have_count(0)
        page.locator(".jp-DirListing-itemText", has_text="03_mm1").dblclick()
        expect(notebook.locator("h1")).to_contain_text("The M/M/1 queue")

        def scroll_to(target):
            """JupyterLab only renders the cells near the viewport, so go down from the top."""
            scroller = notebook.locator(".jp-WindowedPanel-outer")
            for step in range(300):
                scroller.evaluate("(node, top) => node.scrollTo(0, top)", 400 * (step % 12))
                page.wait_for_timeout(200)
                if target.is_visible():
                    return
            raise AssertionError(f"never saw {target}")

        scroll_to(notebook.locator(".jp-RenderedImage img").first)  # the still, before anything has run

        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
        menu(page, "Run", "Run All Cells")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Busy")
        expect(notebook.locator(".jp-Notebook-ExecutionIndicator")).to_have_attribute("data-status", "idle")
        figure = notebook.locator(".widget-vbox", has_text="arrival rate (packets/ms)")
        scroll_to(figure)
        picture = figure.locator("img")
        source, before = picture.get_attribute("src"), picture.screenshot()
        handle, track = figure.locator(".noUi-handle"), figure.locator(".noUi-base")
        handle.drag_to(track, target_position={"x": track.bounding_box()["width"] - 1, "y": 2})
        expect(figure.locator(".widget-readout")).to_have_text("2.4")
        expect(picture).not_to_have_attribute("src", source)
        assert picture.screenshot() != before

        # Saved with live sliders, the file must hold only pictures, or it would reopen on "model not found".
        with page.expect_response(lambda r: r.request.method == "PUT" and "03_mm1" in r.url) as saving:
            menu(page, "File", "Save Notebook")
        assert saving.value.ok and WIDGET_VIEW in saving.value.request.post_data
        saved = (tmp_path / "course/notebooks/03_mm1.ipynb").read_text("utf-8")
        assert WIDGET_VIEW not in saved and "<Interactive figure" in saved
        assert '"output_type": "error"' not in saved and '"execution_count": null' not in saved
