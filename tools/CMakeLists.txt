# Programs for users. They use the public API alone.
