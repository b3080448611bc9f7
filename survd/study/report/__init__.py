"""What an engineer takes to the weekly meeting: what happened, and what to plan for."""
