"""What to tell a person, and when. It sends nothing itself.

news (what has happened, and which alarms stand) → alarm rules and selection (what is worth a
message from this node) → outbox (what each receiver has yet to get) → digest (one message of that)
"""
