"""What a reader does with a page in the browser."""

import io
from unicodedata import normalize

from pypdf import PdfReader

A4_PX = 703  # 210 mm, less two margins of 12 mm


def assert_popup_within_map(page):
    """It may first have to glide into view."""
    page.wait_for_function("""() => {
        const [map, popup] = [".map", ".leaflet-popup"]
            .map(s => document.querySelector(s).getBoundingClientRect());
        const content = document.querySelector(".leaflet-popup-content");
        return popup.left >= map.left && popup.right <= map.right && popup.top >= map.top
            && popup.bottom <= map.bottom && content.scrollWidth <= content.clientWidth;
    }""")


def leave_and_go_back(page):
    page.goto("about:blank")
    page.go_back()


def printed_pages(page):
    sheets = PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    return [
        " ".join(normalize("NFKC", sheet.extract_text()).split()) for sheet in sheets
    ]  # no ligatures


def assert_fits_a4(page):
    page.set_viewport_size({"width": A4_PX, "height": 1000})
    page.emulate_media(media="print")
    page.locator(".printed figure").first.wait_for()
    ends = page.locator("table:visible, .printed canvas, .printed li").evaluate_all(
        "all => all.map(each => each.getBoundingClientRect().right)"
    )
    assert len(ends) > 3 and max(ends) <= A4_PX + 0.5


def table(page, title):
    """Its rows, each as its cells by their heading."""
    own = page.get_by_role("region", name=title, exact=True)
    head = own.locator("thead th").all_text_contents()
    return [
        (row, dict(zip(head, row.locator("td").all_text_contents(), strict=True)))
        for row in own.locator("tbody tr").all()
    ]
