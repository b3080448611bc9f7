"""Mail, chat and push services, and the heartbeat. Their URLs are secrets."""
