"""What to tell a person, and when. It sends nothing itself.

news and block alarms (what has happened, and what stands) → alarm rules and selection (what is
worth a message from this node) → outbox (what each receiver has yet to get) → digest (one
message of that)
"""
