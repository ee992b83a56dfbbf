"""The configuration, and what follows from it alone: calendars, schedules, models and P&L bases."""
