"""One reader for each format. An orbit reader has `recognises(text)` and `parse(text)`, which gives `Record`s."""
