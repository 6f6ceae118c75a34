"""What the service watches for, and how it tells people: alerts, announcements and the webhook."""
