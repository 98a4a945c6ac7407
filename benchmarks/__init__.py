"""ledtrace and sigrok-cli side by side, as whole processes, on inputs that are generated here."""
