"""Downloads from JAO and the Transparency Platform."""
