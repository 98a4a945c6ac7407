"""Value change dumps, from simulators and from logic analysers."""
