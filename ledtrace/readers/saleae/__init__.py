"""The files of Saleae Logic 2: its binary export, and its own .sal."""
