"""Results for people: findings as text, and figures."""
