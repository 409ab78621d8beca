"""All that a verdict's truth rests on. Nothing here searches, or imports what does."""
