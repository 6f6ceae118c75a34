"""What must hold of a page on any screen."""

WIDTHS = {1024: 768, 1366: 768, 1920: 1080}
# Texts that leave their picture, or cover another text or a box that is not theirs; and whatever widens its parent.
_FLAWS = """() => {
  const flaws = [], box = (each) => each.getBoundingClientRect();
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  for (const picture of document.querySelectorAll("svg")) {
    const frame = box(picture), parts = [...picture.querySelectorAll("text, rect")].map((part) => [part, box(part)]);
    parts.forEach(([part, a], n) => {
      if (a.left < frame.left || a.right > frame.right || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
        flaws.push(`cut off: ${part.textContent}`);
      for (const [other, b] of parts.slice(0, n))
        if (meet(a, b) && !part.closest(".node")?.contains(other))
          flaws.push(`${part.parentNode.textContent} covers ${other.parentNode.textContent}`);
    });
  }
  for (const each of document.querySelectorAll("html, .card, .map, #clock, td"))
    if (each.scrollWidth > each.clientWidth + 1) flaws.push(`too wide: ${each.tagName} ${each.id}`);
  return flaws;
}"""


def flaws_at_each_width(page):
    found = []
    for width, height in WIDTHS.items():
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("dispatchEvent(new Event('resize'))")
        found += [f"{width}: {flaw}" for flaw in page.evaluate(_FLAWS)]
    return found


def texts(page, selector):
    """By the name of what they belong to."""
    return dict(page.eval_on_selector_all(selector, "all => all.map(each => [each.dataset.name, each.textContent])"))
