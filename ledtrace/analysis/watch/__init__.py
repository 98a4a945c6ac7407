"""A pass over a capture that may never end: findings are told as they come, in bounded memory."""
