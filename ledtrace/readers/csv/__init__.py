"""CSV from logic analysers and oscilloscopes, in the dialects that their software writes."""
