"""The readers and writers of orbit and gravity files. `lagrange.io` is their public face."""
