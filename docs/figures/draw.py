"""Draws the pictures of the pages that it is given, as in `python docs/figures/draw.py docs/tutorial.md`.

It runs a page's examples, and saves the figures that they make under the names of the page's pictures, in order.
"""

import re
import sys
from pathlib import Path

from matplotlib import pyplot as plt

for page in map(Path, sys.argv[1:]):
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)), {"__name__": "__main__"})
    for number, name in zip(plt.get_fignums(), re.findall(r"```\n\n!\[[^]]*\]\((figures/.*?)\)", text), strict=True):
        plt.figure(number).savefig(page.parent / name, dpi=110)
    plt.close("all")
